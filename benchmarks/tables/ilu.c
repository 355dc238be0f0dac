/* Chow's tables 4.18 and 5.3 to 5.9: ILU(k), ILUTP, ILUS and stabilized ILUT, with the statistics that explain their
   failures. */
#include "driver.h"

enum {
  X = NOT_SOLVED
};

/* max(L+U), 1/pivot and condest, which are infinite after a zero pivot and 0 where the thesis has none; then the
   steps. */
typedef struct {
  const char *name, *options; /* NULL ends a table */
  PetscReal   statistics[3];
  PetscInt    steps;
} Line;

/* clang-format off */
#define ZERO_PIVOT {INFINITY, INFINITY, INFINITY}

static const Line table_5_3[] = {
  {"bp_0", "", ZERO_PIVOT, X}, {"bp_1000", "", ZERO_PIVOT, X}, {"fs_760_3", "", {3.19e2, 9.53e2, 9.07e3}, X},
  {"gemat11", "", ZERO_PIVOT, X}, {"gre_1107", "", {2.20e6, 2.81e6, 1.85e96}, X}, {"impcol_d", "", ZERO_PIVOT, X},
  {"lns_3937", "", {4.17e11, 6.36e11, 3.82e13}, X}, {"nnc1374", "", {4.58e8, 5.27e8, 2.38e10}, X},
  {"orani678", "", ZERO_PIVOT, X}, {"shl_400", "", ZERO_PIVOT, X}, {"west0381", "", ZERO_PIVOT, X},
  {"west2021", "", ZERO_PIVOT, X}, {"lhr01", "", ZERO_PIVOT, X}, {"radfr1", "", ZERO_PIVOT, X},
  {"utm5940", "", {1.01e3, 2.21e3, 1.68e4}, X}, {"ex14", "", {4.02e3, 9.98e3, 2.26e20}, X}, {"ex24", "", ZERO_PIVOT, X},
  {"fidapm08", "", {15.2, 28.1, 1.03e3}, X},
  {0}
};

static const Line table_5_4[] = {
  {"fs_760_3", "-pc_ilutp_levels 1", {2.36e3, 1.56e3, 1.59e6}, 84},
  {"utm5940", "-pc_ilutp_levels 2", {3.63e2, 7.12e2, 8.61e4}, X},
  {"fidapm08", "-pc_ilutp_levels 1", {19.1, 16.7, 3.99e2}, 178},
  {0}
};

static const Line table_5_5[] = {
  {"bp_0", "", {1.45e2, 2.44e2, 1.13e4}, 3}, {"bp_1000", "", {22.6, 1.30e3, 5.31e3}, 13},
  {"fs_760_3", "", {7.89e2, 8.63e2, 1.07e10}, X}, {"gemat11", "", {4.99e2, 1.09e3, 8.20e4}, 25},
  {"gre_1107", "", {9.63, 29.7, 1.18e4}, X}, {"impcol_d", "", {2.25, 7.81, 3.16e2}, 2},
  {"lns_3937", "", {1.72e9, 1.14e9, 2.55e19}, X}, {"nnc1374", "", {1.49e9, 1.67e10, 5.19e172}, X},
  {"orani678", "", {6.37, 17.0, 76.6}, 8}, {"shl_400", "", {32.8, 2.56e3, 5.83e5}, 3},
  {"west0381", "", {22.6, 34.1, 2.04e2}, 11}, {"west2021", "", {1.27e5, 2.19e5, 1.17e7}, 8},
  {"lhr01", "", ZERO_PIVOT, X}, {"radfr1", "", {18.3, 19.0, 2.29e4}, 25}, {"utm5940", "", {76.3, 1.80e5, 3.81e32}, X},
  {"ex14", "", {9.10e2, 2.77e4, 2.05e64}, X}, {"ex24", "", {4.29, 4.84, 1.06e3}, 20},
  {"fidapm08", "", {3.27, 15.8, 8.39e5}, 24},
  {0}
};

static const Line table_5_6[] = {
  {"bp_0", "", {1.45e2, 2.44e2, 1.13e4}, 3}, {"bp_1000", "", {6.12e2, 1.40e3, 2.29e5}, 32},
  {"fs_760_3", "", {1.76e3, 1.87e3, 2.32e7}, 195}, {"gemat11", "", {9.15e3, 2.85e4, 7.49e14}, X},
  {"gre_1107", "", {1.17e3, 1.88e6, 1.78e34}, X}, {"impcol_d", "", {5.92e2, 1.08e2, 4.53e4}, 9},
  {"lns_3937", "", ZERO_PIVOT, X}, {"nnc1374", "", {5.71e10, 9.59e9, 5.75e250}, X}, {"orani678", "", ZERO_PIVOT, X},
  {"shl_400", "", {32.8, 2.56e3, 5.83e5}, 3}, {"west0381", "", {2.55e3, 2.49e2, 2.48e5}, 32},
  {"west2021", "", {1.93e7, 1.93e7, 3.86e6}, 15}, {"lhr01", "", ZERO_PIVOT, X},
  {"radfr1", "", {9.10e4, 2.56e2, 2.44e6}, 80}, {"utm5940", "", {4.14e2, 1.87e3, 2.02e7}, X},
  {"ex14", "", ZERO_PIVOT, X}, {"ex24", "", {89.7, 1.73e2, 4.34e5}, 98}, {"fidapm08", "", {28.4, 16.2, 2.27e6}, 28},
  {0}
};

static const Line table_5_7[] = {
  {"ex14", "", {2.40e3, 2.27e6, 0.30e9}, X}, {"ex24", "", {4.25, 9.74, 0.17e3}, 168},
  {"fidapm08", "", {4.94, 9.43, 0.95e3}, 262},
  {0}
};

static const Line table_5_9[] = {
  {"ex14", "", {1.15, 0.0, 17.4}, X}, {"ex24", "", {2.85, 0.0, 1.14e2}, 33}, {"fidapm08", "", {2.96, 0.0, 3.88e2}, 247},
  {0}
};
/* clang-format on */

#define GMRES \
  "-ksp_type fgmres -ksp_gmres_restart 50 -ksp_gmres_modifiedgramschmidt -ksp_rtol 1e-8 -ksp_max_it 500 -ksp_divtol " \
  "1e300 "
#define ILUT "-pc_type ilutp -pc_ilutp_published -pc_ilutp_droptol 0 -pc_ilutp_zeropivot 0 -pc_ilutp_permtol 0 "
#define ILUS \
  "-pc_type ilus -pc_ilus_published -pc_ilus_droptol 0 -pc_ilus_symmetric_structure -pc_ilus_growth_limit 1e300 "

/* The rows with a zero diagonal, which are the continuity equations, and their unknowns come last. */
static PetscErrorCode PutZeroDiagonalsLast(Mat *A)
{
  const PetscScalar *values;
  PetscInt           n, count = 0, *order;
  Vec                diagonal;
  IS                 is;
  Mat                permuted;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(*A, &n, NULL));
  PetscCall(MatCreateVecs(*A, NULL, &diagonal));
  PetscCall(MatGetDiagonal(*A, diagonal));
  PetscCall(VecGetArrayRead(diagonal, &values));
  PetscCall(PetscMalloc1(n, &order));
  for (int last = 0; last < 2; last++)
    for (PetscInt i = 0; i < n; i++)
      if ((values[i] == 0.0) == last) order[count++] = i;
  PetscCall(VecRestoreArrayRead(diagonal, &values));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_OWN_POINTER, &is));
  PetscCall(ISSetPermutation(is));
  PetscCall(MatPermute(*A, is, is, &permuted));
  PetscCall(ISDestroy(&is));
  PetscCall(MatDestroy(A));
  *A = permuted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(const char *name, PetscBool reordered, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(PaperMatrixLoad(name, A));
  if (!*A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ScaleColumnsToUnitNorm(*A));
  PetscCall(ScaleRowsToUnitNorm(*A));
  if (reordered) PetscCall(PutZeroDiagonalsLast(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintStatistics(KSP ksp, const PetscReal paper[3])
{
  const RobustPCStatistic kinds[] = {ROBUSTPC_STATISTIC_LARGEST_ENTRY, ROBUSTPC_STATISTIC_INVERSE_PIVOT,
                                     ROBUSTPC_STATISTIC_CONDEST};
  const PetscReal         within  = 10.0; /* the thesis reads them by their order of magnitude */
  PC                      pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetUp(pc));
  for (int k = 0; k < 3; k++) {
    PetscReal ours;

    PetscCall(RobustPCGetStatistic(pc, kinds[k], &ours));
    if (paper[k] > 0.0) PetscCall(TableFigure(ours < 0.0 ? INFINITY : ours, paper[k], within));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTable(const char *title, const Line *lines, PetscBool reordered, SystemKind system,
                                 const char *options)
{
  PetscFunctionBeginUser;
  PetscCall(TableBegin(title, lines->statistics[1] > 0.0 ? "Matrix | max(L+U) | 1/pivot | condest | steps"
                                                         : "Matrix | max(L+U) | condest | steps"));
  for (const Line *line = lines; line->name; line++) {
    Mat A;
    KSP ksp;

    PetscCall(Load(line->name, reordered, &A));
    if (!A) continue;
    PetscCall(TableRowBegin("%s%s%s", line->name, line->options[0] ? ", level " : "",
                            line->options[0] ? strchr(line->options, ' ') + 1 : ""));
    PetscCall(KSPCreateWithOptions(A, &ksp, GMRES "%s %s", options, line->options));
    PetscCall(PrintStatistics(ksp, line->statistics));
    PetscCall(TableSolve(&ksp, system, line->steps));
    PetscCall(TableRowEnd());
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each keeps as many entries in a row as the matrix has there. */
#define ILUT_AT_FILL_ONE ILUT "-pc_ilutp_extra_fill -pc_ilutp_lfil 0"
#define ILUS_AT_FILL_ONE ILUS "-pc_ilus_extra_fill -pc_ilus_lfil 0"

static PetscErrorCode PrintTable58(void)
{
  const char *const methods[] = {ILUT "-pc_ilutp_levels 0", ILUT_AT_FILL_ONE, ILUT_AT_FILL_ONE, ILUS_AT_FILL_ONE};
  const struct {
    const char *name;
    PetscInt    steps[4];
  } lines[] = {{"ex14", {X, X, X, X}}, {"ex24", {X, X, X, 168}}, {"fidapm08", {X, 189, X, 262}}};

  PetscFunctionBeginUser;
  PetscCall(TableBegin("Table 5.8: steps at the fill of ILU(0)",
                       "Matrix | ILU(0), reordered | ILUT | ILUT, reordered | ILUS, reordered"));
  for (size_t row = 0; row < PETSC_STATIC_ARRAY_LENGTH(lines); row++) {
    for (int k = 0; k < 4; k++) {
      Mat A;
      KSP ksp;

      PetscCall(Load(lines[row].name, Truth(k != 1), &A));
      if (!A) break;
      if (!k) PetscCall(TableRowBegin("%s", lines[row].name));
      PetscCall(KSPCreateWithOptions(A, &ksp, GMRES "%s", methods[k]));
      PetscCall(TableSolve(&ksp, SYSTEM_RHS_ONES, lines[row].steps[k]));
      if (k == 3) PetscCall(TableRowEnd());
      PetscCall(MatDestroy(&A));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The thesis solves these with their own right-hand sides, which the collections of today do not carry. */
static PetscErrorCode PrintRightHandSides(void)
{
  const SystemKind systems[] = {SYSTEM_RHS_ONES, SYSTEM_ONES, SYSTEM_RANDOM};

  PetscFunctionBegin;
  PetscCall(
    TableBegin("The steps of those factors, by right-hand side", "Matrix | ones | solution of ones | random solution"));
  for (const Line *line = table_5_7; line->name; line++) {
    Mat A;
    KSP ksp;

    PetscCall(Load(line->name, PETSC_TRUE, &A));
    if (!A) continue;
    PetscCall(TableRowBegin("%s", line->name));
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(systems); k++) {
      PetscCall(KSPCreateWithOptions(A, &ksp, GMRES ILUS_AT_FILL_ONE));
      PetscCall(TableSolve(&ksp, systems[k], line->steps));
    }
    PetscCall(TableRowEnd());
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTable418(void)
{
  const PetscInt increment = 10, most = 100;
  const struct {
    const char *name;
    PetscInt    fill;
  } lines[] = {{"ex14", X}, {"ex24", 10}, {"ex31", 10}, {"fidap036", 10}, {"ex40", 10}};

  PetscFunctionBeginUser;
  PetscCall(TableBegin("Table 4.18: the lfil that ILUTP needs", "Matrix | lfil"));
  for (size_t row = 0; row < PETSC_STATIC_ARRAY_LENGTH(lines); row++) {
    PetscInt fill = 0, steps = NOT_SOLVED;
    Mat      A;
    KSP      ksp;

    PetscCall(PaperMatrixLoad(lines[row].name, &A));
    if (!A) continue;
    PetscCall(ScaleRowsToUnitNorm(A));
    PetscCall(ScaleColumnsToUnitNorm(A));
    while (steps == NOT_SOLVED && (fill += increment) <= most) {
      PetscCall(KSPCreateWithOptions(
        A, &ksp,
        "-ksp_type fgmres -ksp_gmres_restart 20 -ksp_rtol 1e-7 -ksp_max_it 300 " ILUT
        "-pc_ilutp_permtol 0.5 -pc_ilutp_shift_type inblocks -pc_ilutp_extra_fill -pc_ilutp_lfil %" PetscInt_FMT,
        fill));
      PetscCall(CountSteps(ksp, SYSTEM_ONES, &steps));
      PetscCall(KSPDestroy(&ksp));
    }
    PetscCall(TableRowBegin("%s", lines[row].name));
    PetscCall(TableSteps(steps == NOT_SOLVED ? NOT_SOLVED : fill, lines[row].fill));
    PetscCall(TableRowEnd());
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTables(void)
{
  PetscFunctionBeginUser;
  PetscCall(PrintTable("Table 5.3: ILU(0)", table_5_3, PETSC_FALSE, SYSTEM_RHS_ONES, ILUT "-pc_ilutp_levels 0"));
  PetscCall(PrintTable("Table 5.4: more levels of fill", table_5_4, PETSC_FALSE, SYSTEM_RHS_ONES, ILUT));
  PetscCall(PrintTable("Table 5.5: ILUTP, lfil 30, permtol 1", table_5_5, PETSC_FALSE, SYSTEM_RHS_ONES,
                       ILUT "-pc_ilutp_lfil 30 -pc_ilutp_permtol 1"));
  PetscCall(PrintTable("Table 5.6: ILUTP, lfil 30, permtol 0.01", table_5_6, PETSC_FALSE, SYSTEM_RHS_ONES,
                       ILUT "-pc_ilutp_lfil 30 -pc_ilutp_permtol 0.01"));
  PetscCall(PrintTable("Table 5.7: ILUS at the fill of ILU(0), reordered", table_5_7, PETSC_TRUE, SYSTEM_RHS_ONES,
                       ILUS_AT_FILL_ONE));
  PetscCall(PrintRightHandSides());
  PetscCall(PrintTable58());
  PetscCall(PrintTable("Table 5.9: stabilized ILUT, lfil 30", table_5_9, PETSC_FALSE, SYSTEM_RHS_ONES,
                       ILUT "-pc_ilutp_lfil 30 -pc_ilutp_least_pivot 0.5"));
  PetscCall(PrintTable418());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TablesMain(argc, argv, PrintTables);
}
