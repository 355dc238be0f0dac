static const char help[] =
  "Checks ilum's independent sets, its diagonal threshold, its levels and the solver of the last one.\n";

#include "methods/ilum/independent.h"
#include "support/nodes.h"
#include "support/suite.h"

#define PLAIN "-pc_type ilum -pc_ilum_scaling none -pc_ilum_matching off -pc_ilum_gather_limit 0 "

/* No two members are coupled, none was forbidden, and on one rank no other allowed unknown could join. */
static PetscErrorCode CheckSet(const DistCsr *A, RobustPCSelection selection)
{
  const PetscInt n = A->rows.m, first = A->layout->rstart;
  Halo           halo;
  PetscBool     *outside;
  PetscInt      *member, *covered, size = 0;

  PetscFunctionBeginUser;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(PetscCalloc3(n, &outside, halo.local.n + 1, &member, halo.local.n, &covered));
  for (PetscInt i = 0; i < n; i++) outside[i] = Truth((first + i) % 7 == 0);
  PetscCall(IndependentSetFind(A->layout, &halo, NULL, selection, outside));
  for (PetscInt i = 0; i < n; i++) size += member[i] = !outside[i];
  PetscCall(ForestBroadcast(halo.sf, MPIU_INT, member, member + n));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt p = A->rows.start[i]; p < A->rows.start[i + 1]; p++) {
      const PetscInt j = halo.local.col[p];

      Expect(i == j || !member[i] || !member[j], "Row %" PetscInt_FMT " couples two members", first + i);
      covered[i] |= member[j];
      covered[j] |= member[i];
    }
  }
  for (PetscInt i = 0; i < n; i++) {
    if ((first + i) % 7 == 0) Expect(!member[i], "The forbidden row %" PetscInt_FMT " is a member", first + i);
    else Expect(WorldSize() > 1 || covered[i], "Row %" PetscInt_FMT " could join", first + i);
  }
  PetscCall(Reduce(PETSC_COMM_WORLD, 1, MPIU_INT, MPI_SUM, &size));
  Expect(6 * size > A->layout->N, "The set has only %" PetscInt_FMT " members", size);
  PetscCall(PetscFree3(outside, member, covered));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSets(void)
{
  PetscFunctionBeginUser;
  for (uint64_t seed = 0; seed < 8; seed++) {
    Mat     A;
    DistCsr slab;

    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 150, 3, seed, &A));
    PetscCall(MatrixSpread((Spread)(seed / 2 % SPREAD_KINDS), &A));
    PetscCall(DistCsrCreate(A, &slab));
    PetscCall(CheckSet(&slab, seed % 2 ? ROBUSTPC_SELECTION_DEGREE : ROBUSTPC_SELECTION_GREEDY));
    PetscCall(DistCsrDestroy(&slab));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectLastLevel(Mat A, const char *options, PetscInt expected)
{
  PC        pc;
  KSP       coarse;
  Mat       last;
  PetscBool exists;
  PetscInt  rows = 0;

  PetscFunctionBeginUser;
  PetscCall(PCCreateWithOptions(A, &pc, PLAIN "%s", options));
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCILUMGetCoarseKSP(pc, &coarse));
  PetscCall(KSPGetOperatorsSet(coarse, &exists, NULL));
  if (exists) PetscCall(KSPGetOperators(coarse, &last, NULL));
  if (exists) PetscCall(MatGetSize(last, &rows, NULL));
  Expect(rows == expected, "With %s the last level has %" PetscInt_FMT " rows, not %" PetscInt_FMT, options, rows,
         expected);
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first set of the five-point Laplacian is the red points; its diagonal is 4, and between 2 and 2.5 times the mean
   of its row. */
static PetscErrorCode CheckLevels(void)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 12}, &A));
  PetscCall(ExpectLastLevel(A, "-pc_ilum_max_levels 0", 144));
  PetscCall(ExpectLastLevel(A, "-pc_ilum_selection greedy -pc_ilum_max_levels 1", 72));
  PetscCall(ExpectLastLevel(A, "-pc_ilum_selection greedy -pc_ilum_min_reduction 0.45", 72));
  PetscCall(ExpectLastLevel(A, "-pc_ilum_min_reduction 0.5", 144));
  PetscCall(ExpectLastLevel(A, "-pc_ilum_min_reduction 0 -pc_ilum_max_levels 144", 0));
  PetscCall(ExpectLastLevel(A, "-pc_ilum_diagonal_threshold 2.6", 144));
  PetscCall(ExpectLastLevel(
    A, "-pc_ilum_diagonal_threshold 3.9 -pc_ilum_threshold_type absolute -pc_ilum_selection greedy", 72));
  PetscCall(ExpectLastLevel(A, "-pc_ilum_diagonal_threshold 4 -pc_ilum_threshold_type absolute", 144));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Groups of four, whose first unknown is coupled to the three others. */
static void StarRow(PetscInt i, const void *context, Row *row)
{
  RowAdd(row, i, 4.0);
  for (PetscInt leaf = 1; leaf < 4 && i % 4 == 0; leaf++) RowAdd(row, i + leaf, 1.0);
  if (i % 4) RowAdd(row, i - i % 4, 1.0);
}

static PetscErrorCode CheckSelection(void)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, 8, 8 * WorldSize(), StarRow, NULL, &A));
  PetscCall(ExpectLastLevel(A, "-pc_ilum_max_levels 1 -pc_ilum_selection greedy", 6 * WorldSize()));
  PetscCall(ExpectLastLevel(A, "-pc_ilum_max_levels 1 -pc_ilum_selection degree", 2 * WorldSize()));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pressures are held back until eliminating velocities has filled their diagonal, so no matching is needed. */
/* With nodes a set takes more unknowns, and the factorization stays exact, also when the ranks cut through nodes. */
static PetscErrorCode CheckNodes(void)
{
  PetscInt  left[2];
  PetscReal error, transposed;
  Mat       A, last;
  KSP       coarse;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(NodeMatrixCreate(PETSC_COMM_WORLD, 2, 7, 3, &A));
  PetscCall(MatrixSpread(SPREAD_UNEVEN, &A));
  for (int blocks = 0; blocks < 2; blocks++) {
    PetscCall(PCCreateWithOptions(A, &pc,
                                  "-pc_type ilum -pc_ilum_droptol 0 -pc_ilum_lfil -1 -pc_ilum_min_reduction 0 "
                                  "-pc_ilum_max_levels 3 -pc_ilum_nodes %d "
                                  "-ilum_coarse_pc_ilutp_parallel redundant",
                                  blocks));
    PetscCall(PCSetUp(pc));
    PetscCall(InverseError(pc, &error));
    PetscCall(TransposeError(pc, &transposed));
    Expect(error < 1e-12 && transposed < 1e-12, "The inverse is off by %g, and its transpose by %g", (double)error,
           (double)transposed);
    PetscCall(RobustPCILUMGetCoarseKSP(pc, &coarse));
    PetscCall(KSPGetOperators(coarse, &last, NULL));
    PetscCall(MatGetSize(last, &left[blocks], NULL));
    PetscCall(PCDestroy(&pc));
  }
  Expect(3 * left[1] < 2 * left[0], "Nodes leave %d unknowns, and single unknowns %d", (int)left[1], (int)left[0]);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSaddlePoint(void)
{
  Mat         A;
  PC          pc;
  PetscViewer viewer;
  char        text[4096] = "";

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_STOKES, .dim = 2, .side = 5}, &A));
  PetscCall(PCCreateWithOptions(
    A, &pc,
    PLAIN "-pc_ilum_droptol 0 -pc_ilum_min_reduction 0 -pc_ilum_max_levels 75 -pc_ilum_diagonal_threshold 0.01"));
  PetscCall(ExpectExact(pc));
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "levels.txt", &viewer));
  PetscCall(PCView(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  if (PetscGlobalRank == 0) {
    FILE *file = fopen("levels.txt", "r");
    char *next;
    long  figures[4];

    Expect(file && fread(text, 1, sizeof(text) - 1, file) && !fclose(file) && !remove("levels.txt"),
           "The view cannot be read");
    next = strstr(text, "factor entries\n");
    Expect(next, "The view has no table of levels");
    next = strchr(next, '\n');
    for (int k = 0; k < 4; k++) figures[k] = strtol(next, &next, 10);
    Expect(figures[1] == 75 && figures[3] == 25, "The first level shows %ld rows, %ld of them held back", figures[1],
           figures[3]);
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one exact level, all the error is that of the last level's solver, which an inner iteration removes. */
static PetscErrorCode CheckCoarseSolver(void)
{
  const char *crude =
    PLAIN "-ksp_type fgmres -pc_ilum_max_levels 1 -pc_ilum_droptol 0 -ilum_coarse_pc_ilutp_droptol 0.5";
  Mat     A;
  Outcome once, iterated;

  PetscFunctionBeginUser;
  PetscCall(
    GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_CONVECTION, .dim = 2, .side = 12, .strength = 0.5}, &A));
  PetscCall(SolveWithOptions(A, &once, "%s", crude));
  PetscCall(SolveWithOptions(A, &iterated, "%s -ilum_coarse_ksp_type fgmres -ilum_coarse_ksp_rtol 1e-11", crude));
  Expect(Solved(once) && once.iterations > 5, "The coarse solver's own tolerance gave way to the inherited one");
  Expect(Solved(iterated) && iterated.iterations == 1, "With the last level solved it takes %" PetscInt_FMT " steps",
         iterated.iterations);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CheckSets());
  PetscCall(CheckLevels());
  PetscCall(CheckSelection());
  PetscCall(CheckNodes());
  PetscCall(CheckSaddlePoint());
  PetscCall(CheckCoarseSolver());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
