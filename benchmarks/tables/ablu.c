/* Chow's tables 4.13, 4.14 and 4.15: steps of FGMRES(20) with the block-partitioned preconditioners. */
#include "driver.h"

enum {
  MOST_COLUMNS = 10,
  X            = NOT_SOLVED
};

typedef struct {
  const char *variant; /* NULL ends a list */
  int         lfil;
} Column;

static const Column columns13[] = {{"jacobi", 0}, {"par", 5}, {"par", 10}, {"par", 15}, {"par", 20}, {0}};
static const Column columns14[] = {{"lu", 0}, {"lu", 5},  {"lu", 10}, {"lu", 15}, {"lu", 20}, {"gs", 0},
                                   {"gs", 5}, {"gs", 10}, {"gs", 15}, {"gs", 20}, {0}};
static const Column columns15[] = {{"par", 20}, {"s", 5},   {"lu", 20}, {"lu", 40}, {"y", 20},
                                   {"y", 40},   {"gs", 20}, {"gs", 40}, {0}};

static const PetscInt table13[][MOST_COLUMNS] = {{33, 21, 18, 16, 15}, {50, 29, 21, 19, 17}, {57, 36, 33, 25, 20}};
static const PetscInt table14[][MOST_COLUMNS] = {
  {23, 17, 15, 15, 15, 15, 17, 15, 15, 15},
  {17, 18, 16, 15, 15, 18, 19, 19, 18, 18},
  {19, 20, 18, 18, 17, 20, 23, 21, 20, 20},
};

static const struct {
  const char *label, *files;
  PetscInt    steps[MOST_COLUMNS];
} table15[] = {
  {"FIDAP04", "ex4 fidap004", {77, 78, X, 91, 227, 100, X, 126}},
  {"FIDAP06", "ex6 fidap006", {X, X, X, X, X, X, X, X}},
  {"FIDAP12", "ex12 fidap012", {61, 72, 53, 36, 48, 34, 61, 41}},
  {"FIDAP14", "ex14 fidap014", {X, X, 75, 35, 83, 40, 72, 48}},
  {"FIDAP20", "ex20 fidap020", {141, X, X, 60, 246, 90, X, 178}},
  {"FIDAP23", "ex23 fidap023", {X, 90, X, X, X, 269, X, X}},
  {"FIDAP24", "ex24 fidap024", {X, X, X, 93, X, 91, 207, 136}},
  {"FIDAP26", "ex26 fidap026", {X, 117, X, 91, 104, 63, 209, 163}},
  {"FIDAP28", "ex28 fidap028", {289, X, 214, 67, 105, 67, 144, 104}},
  {"FIDAP31", "ex31 fidap031", {101, 49, X, X, 122, 74, 120, 162}},
  {"FIDAP32", "ex32 fidap032", {136, X, 38, 21, 39, 29, 63, 37}},
  {"FIDAP36", "ex36 fidap036", {54, 70, 80, 52, 47, 36, 69, 54}},
  {"FIDAP40", "ex40 fidap040", {205, X, X, 96, 84, 75, 119, 102}},
};

#define OUTER "-ksp_type fgmres -ksp_gmres_restart 20 -ksp_rtol 1e-7 -ksp_max_it 300 "
#define INNER(p) \
  "-" p "ksp_type gmres -" p "ksp_gmres_restart 20 -" p "ksp_rtol 0.1 -" p "ksp_max_it 100 -" p "pc_type none "
#define ABLU "-pc_type ablu -pc_ablu_published -pc_ablu_variant %s -pc_ablu_lfil %d "

/* Without `second`, the rows with a zero diagonal form the second block. */
static PetscErrorCode PrintCells(Mat A, IS second, const Column *columns, const PetscInt *paper)
{
  PetscFunctionBeginUser;
  for (int k = 0; columns[k].variant; k++) {
    KSP ksp;
    PC  pc;

    PetscCall(
      KSPCreateWithOptions(A, &ksp, OUTER ABLU INNER("ablu_b_") INNER("ablu_s_"), columns[k].variant, columns[k].lfil));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(RobustPCABLUSetIS(pc, second));
    PetscCall(TableSolve(&ksp, SYSTEM_ONES, paper[k]));
  }
  PetscCall(TableRowEnd());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The middle row and column of a square grid, which cut it into four subdomains. */
static PetscErrorCode CreateCross(PetscInt side, IS *cross)
{
  PetscInt *points, count = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(2 * side, &points));
  for (PetscInt i = 0; i < side * side; i++)
    if (i % side == side / 2 || i / side == side / 2) points[count++] = i;
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, count, points, PETSC_OWN_POINTER, cross));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintLaplacians(const Column *columns, const PetscInt paper[][MOST_COLUMNS])
{
  PetscFunctionBeginUser;
  for (int k = 0, cells = 32; k < 3; k++, cells += 16) {
    Mat A;
    IS  cross;

    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = cells - 1}, &A));
    PetscCall(CreateCross(cells - 1, &cross));
    PetscCall(TableRowBegin("%d by %d", cells, cells));
    PetscCall(PrintCells(A, cross, columns, paper[k]));
    PetscCall(ISDestroy(&cross));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTables(void)
{
  PetscFunctionBeginUser;
  PetscCall(TableBegin("Table 4.13: the Laplacian", "Grid | jacobi | par 5 | par 10 | par 15 | par 20"));
  PetscCall(PrintLaplacians(columns13, table13));
  PetscCall(TableBegin("Table 4.14: the Laplacian",
                       "Grid | lu 0 | lu 5 | lu 10 | lu 15 | lu 20 | gs 0 | gs 5 | gs 10 | gs 15 | gs 20"));
  PetscCall(PrintLaplacians(columns14, table14));
  PetscCall(
    TableBegin("Table 4.15: FIDAP matrices", "Matrix | par 20 | s 5 | lu 20 | lu 40 | y 20 | y 40 | gs 20 | gs 40"));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(table15); k++) {
    Mat A;

    PetscCall(PaperMatrixLoad(table15[k].files, &A));
    if (!A) continue;
    PetscCall(ScaleRowsToUnitNorm(A));
    PetscCall(ScaleColumnsToUnitNorm(A));
    PetscCall(TableRowBegin("%s", table15[k].label));
    PetscCall(PrintCells(A, NULL, columns15, table15[k].steps));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TablesMain(argc, argv, PrintTables);
}
