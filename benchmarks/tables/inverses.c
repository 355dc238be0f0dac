/* Chow's tables 3.1, 3.6, 3.7, 4.2 and 4.3: approximate inverses of west0067 after 1 to 5 sweeps. */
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
  {"global, lfil 10, dropping residual", FROM_AT SELF TEN "-pc_mrspai_method global -pc_mrspai_dropping residual", {241, 87, 46, 35, 26}, {0}},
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

/* The thesis cuts its residuals off after two decimals, and so do these cells. */
static PetscErrorCode PrintCell(Mat A, const Line *line, int sweeps, PetscBool residual)
{
  PetscReal norm;
  KSP       ksp;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(
    KSPCreateWithOptions(A, &ksp,
                         "-ksp_type fgmres -ksp_gmres_restart 20 -ksp_rtol 1e-5 -ksp_max_it 500 -pc_type mrspai -pc_mrspai_scaling none "
                         "-pc_mrspai_matching off -pc_mrspai_inner mr -pc_mrspai_steps 1 -pc_mrspai_lfil -1 -pc_mrspai_droptol 0 -pc_mrspai_sweeps %d %s",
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

static PetscErrorCode PrintTable(Mat A, const char *title, const Line *lines)
{
  PetscFunctionBeginUser;
  PetscCall(TableBegin(title, "sweeps | 1 | 2 | 3 | 4 | 5"));
  for (const Line *line = lines; line->label; line++) {
    for (int residual = 0; residual <= (line->residuals[0] > 0.0); residual++) {
      PetscCall(TableRowBegin("%s", residual ? "its residual" : line->label));
      for (int sweeps = 1; sweeps <= SWEEPS; sweeps++) PetscCall(PrintCell(A, line, sweeps, Truth(residual)));
      PetscCall(TableRowEnd());
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTables(void)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(PaperMatrixLoad("west0067", &A));
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ScaleColumnsToUnitNorm(A));
  PetscCall(PrintTable(A, "Table 3.1: Newton, global and column iterations", table_3_1));
  PetscCall(PrintTable(A, "Tables 3.6 and 3.7: first guess and self-preconditioning", tables_3_6_and_3_7));
  PetscCall(PrintTable(A, "Table 4.2: pseudo-inverse, no dropping", table_4_2));
  PetscCall(PrintTable(A, "Table 4.3: pseudo-inverse, lfil 10", table_4_3));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TablesMain(argc, argv, PrintTables);
}
