/* Chow's tables 3.1, 3.3 to 3.7 and 4.1 to 4.3: approximate inverses by minimal residual steps. */
#include "driver.h"

enum {
  SWEEPS = 5,
  X      = NOT_SOLVED
};

typedef struct {
  const char *label, *options; /* NULL ends a table */
  PetscInt    steps[SWEEPS];
  PetscReal   residuals[SWEEPS]; /* zero where the thesis has none */
} Line;

#define SELF    "-pc_mrspai_self_precondition "
#define FROM_AT "-pc_mrspai_initial transpose "
#define TEN     "-pc_mrspai_lfil 10 -pc_mrspai_droptol 1e-3 "
#define PSEUDO  SELF "-pc_mrspai_pseudo_inverse -pc_mrspai_regularization "

static const Line table_3_1[] = {
  {"Newton", FROM_AT "-pc_mrspai_method newton", {X, 414, 158, 100, 41}, {0}},
  {"global", FROM_AT SELF "-pc_mrspai_method global", {228, 102, 25, 16, 11}, {0}},
  {"MR", FROM_AT SELF, {130, 35, 13, 10, 6}, {0}},
  {"Newton, lfil 10", FROM_AT TEN "-pc_mrspai_method newton", {463, X, 435, X, 457}, {0}},
  {"global, lfil 10", FROM_AT SELF TEN "-pc_mrspai_method global", {241, 87, 46, 35, 26}, {0}},
  {"global, lfil 10, dropping residual",
   FROM_AT SELF TEN "-pc_mrspai_method global -pc_mrspai_dropping residual",
   {241, 87, 46, 35, 26},
   {0}},
  {"MR, lfil 10", FROM_AT SELF TEN, {281, 120, 86, 61, 43}, {0}},
  {0},
};

static const Line tables_3_6_and_3_7[] = {
  {"transpose, self-preconditioned", FROM_AT SELF, {130, 35, 13, 10, 6}, {4.43, 3.21, 2.40, 1.87, 0.95}},
  {"transpose", FROM_AT, {484, 481, X, 472, X}, {6.07, 6.07, 6.07, 6.07, 6.07}},
  {"identity, self-preconditioned", SELF, {X, X, X, X, X}, {8.17, 8.17, 8.17, 8.17, 8.17}},
  {"transpose, self-preconditioned, lfil 10", FROM_AT SELF TEN, {281, 120, 86, 61, 43}, {4.77, 4.26, 4.42, 4.92, 6.07}},
  {0},
};

static const Line tables_3_6_and_3_7_pores[] = {
  {"transpose, self-preconditioned", FROM_AT SELF, {X, X, X, X, X}, {10.78, 9.30, 8.25, 7.66, 7.16}},
  {"transpose", FROM_AT, {X, X, 274, 174, 116}, {12.95, 12.02, 11.48, 10.82, 10.20}},
  {"transpose, lfil 10", FROM_AT TEN, {X, X, 421, 150, 112}, {12.94, 12.02, 11.48, 10.82, 10.23}},
  {0},
};

/* In the next two the label is the name of the matrix. */
#define FILL(lfil, steps) FROM_AT "-pc_mrspai_lfil " #lfil " -pc_mrspai_steps " #steps " "
#define BY_GMRES          "-pc_mrspai_inner gmres "

static const Line table_3_5[] = {
  {"pores_2", FILL(30, 2) SELF, {X, X, 52, 30, 19}, {0}},
  {"pores_3", FILL(10, 1), {X, X, 421, 150, 112}, {0}},
  {"sherman1", FILL(10, 1), {224, 187, 96, 74, 60}, {0}},
  {"sherman2", FILL(50, 1) SELF "-pc_mrspai_ordering rcm", {X, X, 147, 46, 136}, {0}},
  {"sherman3", FILL(10, 1), {499, 363, 239, 192, 148}, {0}},
  {"sherman4", FILL(10, 1), {87, 69, 43, 42, 41}, {0}},
  {"sherman5", FILL(20, 2) SELF BY_GMRES, {X, 148, 107, 70, 60}, {0}},
  {"west0497", FILL(50, 5) SELF BY_GMRES, {X, X, X, 80, 20}, {0}},
  {"west0989", FILL(50, 2) SELF, {X, X, 303, X, X}, {0}},
  {"gre_1107", FILL(50, 2) SELF, {421, X, X, X, X}, {0}},
  {"gre_216b", FILL(5, 1) SELF, {3, 3, 3, 3, 3}, {0}},
  {"nnc261", FILL(20, 2) SELF, {X, 39, 20, 17, 14}, {0}},
  {0},
};

#define IMPROVE(blocks) \
  TEN "-pc_mrspai_improve -mrspai_sub_pc_type bjacobi -mrspai_sub_sub_pc_type lu " \
      "-mrspai_sub_pc_bjacobi_blocks " #blocks

static const Line table_4_1[] = {
  {"orsreg_1", IMPROVE(105), {49, 59, 95, 73, 71}, {0}},
  {"orsirr_1", IMPROVE(129), {98, 104, 108, 85, 88}, {0}},
  {"orsirr_2", IMPROVE(105), {136, 99, 98, 92, 81}, {0}},
  {0},
};

enum {
  FILLS = 7 /* lfil is 10, 20 and so on */
};

static const struct {
  const char *name;
  PetscInt    inverse[FILLS], blocks[2];
} tables_3_3_and_3_4[] = {
  {"ex3", {159, 133, 47, 42, 40, 38, 38}, {X, 170}},  {"fidap007", {33, 23, 18, 17, 14, 14, 14}, {19, 39}},
  {"ex9", {203, 117, 67, 51, 47, 41, 41}, {28, 72}},  {"ex10", {438, 191, 107, 107, 81, 66, 63}, {66, 140}},
  {"ex13", {56, 39, 34, 28, 26, 24, 24}, {20, 40}},   {"ex15", {103, 83, 62, 54, 53, 52, 52}, {X, 119}},
  {"ex33", {249, 105, 86, 44, 40, 39, 39}, {X, 149}},
};

static const Line table_4_2[] = {
  {"alpha 0", PSEUDO "0", {252, 75, 18, 12, 8}, {4.53, 3.34, 2.50, 1.92, 1.06}},
  {"alpha 0.01", PSEUDO "0.01", {267, 67, 19, 14, 11}, {4.47, 3.12, 1.83, 0.64, 0.06}},
  {"alpha 0.05", PSEUDO "0.05", {259, 65, 26, 19, 19}, {4.22, 2.37, 0.75, 0.06, 0.0}},
  {"alpha 0.1", PSEUDO "0.1", {254, 65, 30, 25, 25}, {3.94, 1.76, 0.35, 0.01, 0.0}},
  {0},
};

static const Line table_4_3[] = {
  {"alpha 0", TEN PSEUDO "0", {302, 261, 340, X, X}, {4.68, 6.30, 7.59, 8.20, 8.71}},
  {"alpha 0.05", TEN PSEUDO "0.05", {305, 320, 436, X, X}, {4.43, 6.01, 7.05, 7.76, 8.12}},
  {"alpha 0.1", TEN PSEUDO "0.1", {280, 209, 377, 481, X}, {4.18, 5.68, 6.57, 7.34, 7.91}},
  {"alpha 0.25", TEN PSEUDO "0.25", {225, 148, X, 387, 477}, {3.48, 4.21, 4.93, 5.31, 5.57}},
  {0},
};

#define GMRES  "-ksp_type fgmres -ksp_gmres_restart 20 -ksp_rtol 1e-5 -ksp_max_it 500 "
#define MRSPAI "-pc_type mrspai -pc_mrspai_published -pc_mrspai_droptol 0 "

static PetscErrorCode Load(const char *name, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(PaperMatrixLoad(name, A));
  if (*A) PetscCall(ScaleColumnsToUnitNorm(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The thesis cuts its residuals off after two decimals, and so do these cells. */
static PetscErrorCode PrintCell(Mat A, const Line *line, int sweeps, PetscBool residual)
{
  PetscReal norm;
  KSP       ksp;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreateWithOptions(A, &ksp, GMRES MRSPAI "-pc_mrspai_steps 1 -pc_mrspai_lfil -1 -pc_mrspai_sweeps %d %s",
                                 sweeps, line->options));
  if (!residual) PetscCall(TableSolve(&ksp, SYSTEM_ONES, line->steps[sweeps - 1]));
  else {
    PetscCall(KSPSetUp(ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FROBENIUS_RESIDUAL, &norm));
    PetscCall(TableFigure(PetscFloorReal(100.0 * norm) / 100.0, line->residuals[sweeps - 1], 1.02));
    PetscCall(KSPDestroy(&ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a name, each line has its own matrix. */
static PetscErrorCode PrintTable(const char *name, const char *title, const Line *lines)
{
  PetscFunctionBeginUser;
  PetscCall(TableBegin(title, "sweeps | 1 | 2 | 3 | 4 | 5"));
  for (const Line *line = lines; line->label; line++) {
    Mat A;

    PetscCall(Load(name ? name : line->label, &A));
    for (int residual = 0; A && residual <= (line->residuals[0] > 0.0); residual++) {
      PetscCall(TableRowBegin("%s", residual ? "its residual" : line->label));
      for (int sweeps = 1; sweeps <= SWEEPS; sweeps++) PetscCall(PrintCell(A, line, sweeps, Truth(residual)));
      PetscCall(TableRowEnd());
    }
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The thesis scales the rows of these matrices first, although it names only the columns. */
static PetscErrorCode PrintDefinite(PetscBool blocks)
{
  PetscFunctionBeginUser;
  if (blocks) PetscCall(TableBegin("Table 3.4: BILU(0)-SVD in blocks of 4", "alpha | 0.3 | 1"));
  else PetscCall(TableBegin("Table 3.3: dropping in the search direction", "lfil | 10 | 20 | 30 | 40 | 50 | 60 | 70"));
  for (size_t row = 0; row < PETSC_STATIC_ARRAY_LENGTH(tables_3_3_and_3_4); row++) {
    Mat A;
    KSP ksp;

    PetscCall(PaperMatrixLoad(tables_3_3_and_3_4[row].name, &A));
    if (!A) continue;
    PetscCall(ScaleRowsToUnitNorm(A));
    PetscCall(ScaleColumnsToUnitNorm(A));
    PetscCall(TableRowBegin("%s", tables_3_3_and_3_4[row].name));
    for (int k = 0; k < (blocks ? 2 : FILLS); k++) {
      if (blocks)
        PetscCall(KSPCreateWithOptions(
          A, &ksp,
          GMRES
          "-pc_type bilu -pc_bilu_scaling none -pc_bilu_matching off -pc_bilu_ordering natural -pc_bilu_block_size 4 "
          "-pc_bilu_levels 0 -pc_bilu_svd_threshold %s",
          k ? "1" : "0.3"));
      else
        PetscCall(KSPCreateWithOptions(
          A, &ksp, GMRES MRSPAI "-pc_mrspai_dropping direction -pc_mrspai_lfil %d -pc_mrspai_steps %d", 10 * k + 10,
          10 * k + 10));
      PetscCall(
        TableSolve(&ksp, SYSTEM_ONES, (blocks ? tables_3_3_and_3_4[row].blocks : tables_3_3_and_3_4[row].inverse)[k]));
    }
    PetscCall(TableRowEnd());
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTables(void)
{
  PetscFunctionBeginUser;
  PetscCall(PrintTable("west0067", "Table 3.1: Newton, global and column iterations, on west0067", table_3_1));
  PetscCall(PrintDefinite(PETSC_FALSE));
  PetscCall(PrintDefinite(PETSC_TRUE));
  PetscCall(PrintTable(NULL, "Table 3.5: Harwell-Boeing matrices", table_3_5));
  PetscCall(PrintTable("west0067", "Tables 3.6 and 3.7: first guess and self-preconditioning, on west0067",
                       tables_3_6_and_3_7));
  PetscCall(PrintTable("pores_3", "Tables 3.6 and 3.7, on pores_3", tables_3_6_and_3_7_pores));
  PetscCall(PrintTable(NULL, "Table 4.1: improving block Jacobi", table_4_1));
  PetscCall(PrintTable("west0067", "Table 4.2: pseudo-inverse of west0067, no dropping", table_4_2));
  PetscCall(PrintTable("west0067", "Table 4.3: pseudo-inverse of west0067, lfil 10", table_4_3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TablesMain(argc, argv, PrintTables);
}
