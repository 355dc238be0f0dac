static const char help[] =
  "robust's multigrid on edge elements, coupled fields and solids: its iterations, its algebra, and its prices.\n";

#include "amg/coupling.h"
#include "graph/separator.h"
#include "select/direct_estimate.h"
#include "support/attempts.h"
#include "support/models.h"
#include <petscdmcomposite.h>
#include <petscdmshell.h>
#include <petscsection.h>

static const Model models[] = {
  {"eddy currents", EDGES, 100.0, 0.01, "edge elements", "cg", 34, PETSC_FALSE},
  {"eddy currents in any units", EDGES, 10.0, 1.0, "edge elements", "cg", 18, PETSC_TRUE},
  {"a conductor in air", EDGES, 10.0, 0.0, "edge elements", "fgmres", 18, PETSC_FALSE},
#if defined(PETSC_USE_COMPLEX)
  {"harmonic eddy currents", EDGES, 30.0 * I, 0.1 * I, "edge elements", "fgmres", 34, PETSC_FALSE},
#endif
  {"consolidation", COUPLED, -3.0, 3.0, "coupled fields", "fgmres", 24, PETSC_FALSE},
  {"symmetric consolidation in any units", COUPLED, -3.0, -3.0, "coupled fields", "fgmres", 24, PETSC_TRUE},
  {"thermal stress", COUPLED, -3.0, 0.0, "coupled fields", "fgmres", 24, PETSC_FALSE},
  {"heat from strain", COUPLED, 0.0, 3.0, "coupled fields", "fgmres", 24, PETSC_FALSE},
  {"a solid", SOLID, 0.0, 0.0, "amg", "cg", 26, PETSC_FALSE},
  {"diffusion", SCALAR, 0.0, 0.0, "amg", "cg", 16, PETSC_FALSE},
};

static PetscErrorCode KSPCreateFor(const Model *model, Mat A, KSP *ksp, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(KSPCreateWithOptions(A, ksp,
                                 "-pc_type robust -pc_robust_coarse always -pc_robust_lag never "
                                 "-pc_robust_gather_limit 1000 -ksp_type %s -ksp_norm_type "
                                 "unpreconditioned -ksp_rtol 1e-8 -ksp_max_it 60",
                                 model->method));
  PetscCall(KSPGetPC(*ksp, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const Model *model, KSP ksp, const char *attempts, PetscInt *iterations)
{
  Outcome outcome;
  PC      pc;

  PetscFunctionBegin;
  PetscCall(SolveRandomSystem(ksp, &outcome));
  PetscCall(KSPGetPC(ksp, &pc));
  Expect(Solved(outcome) && outcome.iterations <= model->most_iterations && AttemptsAre(pc, attempts),
         "%s: %s after %d iterations, with %s", model->name, KSPConvergedReasons[outcome.reason],
         (int)outcome.iterations, AttemptsOf(pc));
  *iterations = outcome.iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose is exact, and a block of vectors gets what its columns do. */
static PetscErrorCode CheckAlgebra(const Model *model, Mat A, PC pc)
{
  PetscLayout rows;
  PetscReal   error;
  Mat         B, X;
  Vec         b, x, y;

  PetscFunctionBegin;
  PetscCall(TransposeError(pc, &error));
  /* Random vectors are outside the range of a singular matrix, where the cycle enlarges rounding. */
  Expect(error < (CandidateOf(pc)->singular ? 1e-4 : 1e-9), "%s: the transpose is off by %g", model->name,
         (double)error);
  PetscCall(MatGetLayouts(A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows->n, PETSC_DECIDE, rows->N, 7, NULL, &B));
  PetscCall(MatSetRandom(B, NULL));
  PetscCall(MatMatMult(A, B, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &X));
  PetscCall(MatCopy(X, B, SAME_NONZERO_PATTERN));
  PetscCall(PCMatApply(pc, B, X));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &y));
  for (PetscInt k = 0; k < 9; k++) {
    if (k == 7) PetscCall(ContextApplyMany(ContextOf(pc), APPLY_TRANSPOSE, B, X));
    PetscCall(MatGetColumnVector(B, b, k % 7));
    PetscCall(MatGetColumnVector(X, y, k % 7));
    PetscCall((k < 7 ? PCApply : PCApplyTranspose)(pc, b, x));
    PetscCall(VecAXPY(y, -1.0, x));
    PetscCall(MatMult(A, y, x));
    PetscCall(VecAXPY(x, 1.0, b));
    PetscCall(RelativeDistance(x, b, &error));
    Expect(error < 1e-9, "%s: column %d of a block is off by %g", model->name, (int)k, (double)error);
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The price of an iteration goes as the operations that it counts, and that of a solve as its iterations. */
static PetscErrorCode CheckPrice(const Model *model, KSP ksp, PC pc)
{
  const Candidate *c = CandidateOf(pc);
  PetscLogDouble   before, after;
  Outcome          outcome;

  PetscFunctionBegin;
  PetscCall(PetscGetFlops(&before));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  PetscCall(PetscGetFlops(&after));
  const PetscReal each = c->cost.iteration * (PetscReal)outcome.iterations * (PetscDefined(USE_COMPLEX) ? 4.0 : 1.0) /
                         (after - before),
                  iterations = c->cost.iterations / (PetscReal)(outcome.iterations + c->assessment.iterations);
  Expect(after == before || (each > 0.2 && each < 1.2 && iterations > 0.5 && iterations < 3.5),
         "%s: an operation is priced at %g, and %g times the iterations are expected", model->name, (double)each,
         (double)iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Four times the unknowns take hardly more iterations. New values keep the interpolation, and must not keep more. */
static PetscErrorCode CheckModel(const Model *model)
{
  PetscInt iterations[3];
  char     again[64];

  PetscFunctionBegin;
  for (int fine = 0; fine < 2; fine++) {
    Mat A;
    KSP ksp;
    PC  pc;

    PetscCall(ModelCreate(model, fine ? 12 : 8, &A));
    if (!fine && model->physics == EDGES) PetscCall(MatrixSpread(SPREAD_FIRST_EMPTY, &A));
    PetscCall(KSPCreateFor(model, A, &ksp, &pc));
    PetscCall(Solve(model, ksp, model->strategy, &iterations[fine]));
    if (fine && WorldSize() == 1) PetscCall(CheckPrice(model, ksp, pc));
    if (!fine) {
      PetscReal residual[2];

      PetscCall(CheckAlgebra(model, A, pc));
      PetscCall(InverseError(pc, &residual[0]));
      PetscCall(MatScale(A, 4.0));
      PetscCall(PetscSNPrintf(again, sizeof(again), "%s (new values)", model->strategy));
      PetscCall(Solve(model, ksp, again, &iterations[2]));
      PetscCall(InverseError(pc, &residual[1]));
      Expect(PetscAbsReal(residual[1] - residual[0]) < 1e-3 * residual[0],
             "%s: a multiple of the matrix turns an error of %g into %g", model->name, (double)residual[0],
             (double)residual[1]);
    }
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  Expect(iterations[1] <= iterations[0] + 5, "%s takes %d and %d iterations", model->name, (int)iterations[0],
         (int)iterations[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Edge i runs from point i / 3 of a periodic grid along axis i % 3. Only those within the domain are free. */
typedef struct {
  const char *name;
  PetscInt    side[3], wall; /* the thickness of a hollow box, or 0 for a full one */
  PetscInt    most_iterations;
} Staggered;

static PetscInt Step(const Staggered *grid, PetscInt point, PetscInt axis, PetscInt by)
{
  const PetscInt stride = axis == 0   ? 1
                          : axis == 1 ? grid->side[0]
                                      : grid->side[0] * grid->side[1],
                 at     = point / stride % grid->side[axis];

  return point + stride * ((at + by + grid->side[axis]) % grid->side[axis] - at);
}

static PetscBool IsFree(const Staggered *grid, PetscInt edge)
{
  PetscInt depth = PETSC_INT_MAX; /* of its middle, in half steps */

  for (PetscInt d = 0, point = edge / 3; d < 3; point /= grid->side[d++]) {
    const PetscInt at = 2 * (point % grid->side[d]) + (d == edge % 3);

    if (grid->side[d] > 1) depth = PetscMin(depth, PetscMin(at, 2 * grid->side[d] - at));
    else if (d == edge % 3) return PETSC_FALSE;
  }
  return Truth(depth > 0 && (!grid->wall || depth < 2 * grid->wall));
}

/* Yee's curl curl, and a small mass. */
static void StaggeredRow(PetscInt i, const void *context, Row *row)
{
  const Staggered *grid = context;
  const PetscInt   a = i % 3, point = i / 3;

  RowAdd(row, i, grid->side[2] > 1 ? 4.001 : 2.001);
  for (PetscInt k = 0; k < 4 && IsFree(grid, i); k++) {
    const PetscInt  b = (a + 1 + k / 2) % 3, by = k % 2 ? 1 : -1, corner = k % 2 ? point : Step(grid, point, b, -1);
    const PetscInt  sides[] = {3 * Step(grid, point, b, by) + a, 3 * corner + b, 3 * Step(grid, corner, a, 1) + b};
    const PetscReal signs[] = {-1.0, (PetscReal)-by, (PetscReal)by};

    for (int s = 0; s < 3 && grid->side[b] > 1; s++)
      if (IsFree(grid, sides[s])) RowAdd(row, sides[s], signs[s]);
  }
}

/* The invented coordinates must neither collapse on a regular grid, nor fold in a thin one. */
static PetscErrorCode CheckStaggeredGrids(void)
{
  const Staggered grids[] = {{"a cube", {12, 12, 12}, 0, 9},
                             {"a bar", {60, 6, 6}, 0, 9},
                             {"a hollow box", {16, 16, 16}, 4, 14},
                             {"a plane", {40, 40, 1}, 0, 10}};

  PetscFunctionBegin;
  for (const Staggered *grid = grids; grid < grids + LENGTH(grids); grid++) {
    const Model model = {grid->name, EDGES, 0.0, 0.0, "edge elements", "fgmres", grid->most_iterations, PETSC_FALSE};
    PetscInt    iterations;
    Mat         A;
    KSP         ksp;
    PC          pc;

    PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, 3 * grid->side[0] * grid->side[1] * grid->side[2],
                             StaggeredRow, grid, &A));
    PetscCall(KSPCreateFor(&model, A, &ksp, &pc));
    PetscCall(Solve(&model, ksp, model.strategy, &iterations));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fields do not depend on where a rank ends, which may be within a node and beside a fixed unknown. */
static PetscErrorCode CheckFields(void)
{
  const Model model = {.physics = COUPLED, .first = -3.0, .second = 3.0};
  PetscInt    size;
  PetscMPIInt rank;
  PetscBool  *second;
  Mat         A;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(ModelCreate(&model, 4, &A));
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(PetscMalloc1(size, &second));
  for (PetscInt cut = 0, expected = 0; cut < (WorldSize() > 1 ? 40 : 0); cut++) {
    const PetscInt first = rank == 1 ? size - cut : 0, count = rank == 0 ? size - cut : rank == 1 ? cut : 0;
    PetscInt       sum = 0;
    DistCsr        rows;
    Mat            B;
    IS             own;

    PetscCall(ISCreateStride(PETSC_COMM_WORLD, count, first, 1, &own));
    PetscCall(MatCreateSubMatrix(A, own, own, MAT_INITIAL_MATRIX, &B));
    PetscCall(DistCsrCreate(B, &rows));
    PetscCall(FindCoupledFields(&rows, second));
    for (PetscInt i = 0; i < count; i++) sum += second[i] ? first + i : 0;
    PetscCall(Reduce(PETSC_COMM_WORLD, 1, MPIU_INT, MPI_SUM, &sum));
    if (!cut) expected = sum;
    Expect(sum == expected, "The fields change if a second rank has %d rows", (int)cut);
    PetscCall(DistCsrDestroy(&rows));
    PetscCall(MatDestroy(&B));
    PetscCall(ISDestroy(&own));
  }
  PetscCall(PetscFree(second));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interpolation for other coefficients is given up. */
static PetscErrorCode CheckStaleInterpolation(void)
{
  const Model *model = &models[LENGTH(models) - 1];
  PetscInt     iterations;
  Mat          A;
  KSP          ksp;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_POISSON, 2, 80, 0.0}, &A));
  PetscCall(KSPCreateFor(model, A, &ksp, &pc));
  PetscCall(Solve(model, ksp, "amg", &iterations));
  PetscCall(ChangeUnits(A));
  PetscCall(Solve(model, ksp, "amg (new values), amg", &iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mass is so large that no star shows, so only the gradient can tell. Coordinates are used too, and must fit. */
static PetscErrorCode CheckEdgeHints(void)
{
  const Model model = {"a good conductor", EDGES, 300.0, 300.0, "edge elements", "cg", 16, PETSC_FALSE};
  PetscInt    iterations[2], vertices;
  PetscReal  *points;
  Mat         A, G, kept;
  KSP         ksp;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(ModelCreate(&model, 8, &A));
  PetscCall(GradientCreate(8, &G, &points));
  PetscCall(MatGetLocalSize(G, NULL, &vertices));
  PetscCall(KSPCreateFor(&model, A, &ksp, &pc));
  PetscCall(RobustPCSetDiscreteGradient(pc, G));
  PetscCall(RobustPCGetDiscreteGradient(pc, &kept));
  PetscCall(Solve(&model, ksp, model.strategy, &iterations[0]));
  const PetscReal entries = CandidateOf(pc)->diagnosis.entries;
  PetscCall(PCSetCoordinates(pc, 3, vertices, points));
  PetscCall(Solve(&model, ksp, model.strategy, &iterations[1]));
  Expect(kept == G && iterations[1] <= iterations[0] && CandidateOf(pc)->diagnosis.entries > entries,
         "The coordinates give the walls no vertices");
  PetscCall(PCSetCoordinates(pc, 3, vertices - 1, points));
  ExpectError("columns", PCSetUp(pc));
  PetscCall(MatDestroy(&G));
  PetscCall(PetscFree(points));
  PetscCall(GradientCreate(3, &G, &points));
  PetscCall(RobustPCSetDiscreteGradient(pc, G));
  ExpectError("distributed", PCSetUp(pc));
  PetscCall(MatDestroy(&G));
  PetscCall(PetscFree(points));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One point on each rank, with so many unknowns of each field. */
static PetscErrorCode ShellCreate(PetscInt fields, const PetscInt *sizes, DM *dm)
{
  PetscSection section;
  PetscSF      sf;
  Vec          v;

  PetscFunctionBegin;
  PetscCall(DMShellCreate(PETSC_COMM_WORLD, dm));
  PetscCall(PetscSectionCreate(PETSC_COMM_WORLD, &section));
  PetscCall(PetscSectionSetNumFields(section, fields));
  PetscCall(PetscSectionSetChart(section, 0, 1));
  for (PetscInt f = 0; f < fields; f++) {
    PetscCall(PetscSectionSetFieldDof(section, 0, f, sizes[f]));
    PetscCall(PetscSectionAddDof(section, 0, sizes[f]));
  }
  PetscCall(PetscSectionSetUp(section));
  PetscCall(DMSetLocalSection(*dm, section));
  PetscCall(DMGetPointSF(*dm, &sf));
  PetscCall(PetscSFSetGraph(sf, 1, 0, NULL, PETSC_COPY_VALUES, NULL, PETSC_COPY_VALUES));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, sizes[0] + (fields > 1 ? sizes[1] : 0), PETSC_DECIDE, &v));
  PetscCall(DMShellSetGlobalVector(*dm, v));
  PetscCall(VecDestroy(&v));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, sizes[0] + (fields > 1 ? sizes[1] : 0), &v));
  PetscCall(DMShellSetLocalVector(*dm, v));
  PetscCall(VecDestroy(&v));
  PetscCall(PetscSectionDestroy(&section));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM of two fields, and a composite of two DMs, name those of a nest's entries. */
static PetscErrorCode CheckDMs(const Model *model, Mat nest, IS fields[2])
{
  PetscInt sizes[2], iterations;
  DM       dm[2], part;
  Mat      A;

  PetscFunctionBegin;
  PetscCall(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, &A));
  PetscCall(DMCompositeCreate(PETSC_COMM_WORLD, &dm[0]));
  for (int k = 0; k < 2; k++) {
    PetscCall(ISGetLocalSize(fields[k], &sizes[k]));
    PetscCall(ShellCreate(1, &sizes[k], &part));
    PetscCall(DMCompositeAddDM(dm[0], part));
    PetscCall(DMDestroy(&part));
  }
  PetscCall(DMSetUp(dm[0]));
  PetscCall(ShellCreate(2, sizes, &dm[1]));
  for (int k = 0; k < 2; k++) {
    KSP ksp;
    PC  pc;

    PetscCall(KSPCreateFor(model, A, &ksp, &pc));
    PetscCall(PCSetDM(pc, dm[k]));
    PetscCall(Solve(model, ksp, model->strategy, &iterations));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(DMDestroy(&dm[k]));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fields that reinforce each other cannot be told from the matrix, but a nest names them. */
static PetscErrorCode CheckNest(void)
{
  const Model model = {"a nest", COUPLED, -0.1, -0.0, "coupled fields", "fgmres", 24, PETSC_FALSE};
  PetscInt    first, end, iterations;
  Mat         A, T, blocks[4], nest;
  IS          fields[2];
  KSP         ksp;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(ModelCreate(&model, 7, &A));
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &T));
  PetscCall(MatAXPY(A, 0.5, T, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end / 4 - first / 4, first / 4 * 4 + 3, 4, &fields[1]));
  PetscCall(ISComplement(fields[1], first, end, &fields[0]));
  for (int k = 0; k < 4; k++)
    PetscCall(MatCreateSubMatrix(A, fields[k / 2], fields[k % 2], MAT_INITIAL_MATRIX, &blocks[k]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(MatNestSetVecType(nest, VECSTANDARD));
  PetscCall(KSPCreateFor(&model, nest, &ksp, &pc));
  PetscCall(Solve(&model, ksp, model.strategy, &iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CheckDMs(&model, nest, fields));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&fields[k]));
  PetscCall(MatDestroy(&nest));
  PetscCall(MatDestroy(&T));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The price of a direct factorization from one search, against that from the operations and entries that it counts. */
static PetscErrorCode CheckDirectPrice(const char *name, Mat *A)
{
  Request   request = {.own.threads = 1};
  Problem   problem;
  DistCsr   rows;
  Cost      guess;
  Selector  selector = {0};
  Selection s        = {.problem = &problem, .request = &request, .selector = &selector};

  PetscFunctionBegin;
  request.own.max_memory             = AUTO;
  request.shared.options.preparation = (Preparation){
    .scaling = ROBUSTPC_SCALING_AUTO, .matching = ROBUSTPC_MATCHING_AUTO, .ordering = ROBUSTPC_ORDERING_AUTO};
  PetscCall(DistCsrCreate(*A, &rows));
  PetscCall(ProblemCreate(&rows, *A, &problem));
  problem.preparation = request.shared.options.preparation;
  PetscCall(DirectCostByWidth(&s, &guess));
  PetscCall(AnalyseDirect(&s));
  const PetscReal ratio = guess.set_up / s.direct.cost.set_up;
  Expect(!HAVE_SEPARATORS || (ratio > 0.4 && ratio < 3.0), "%s: the estimate is %g times the counted work", name,
         (double)ratio);
  PetscCall(DirectEstimateDestroy(&s.direct));
  PetscCall(ProblemDestroy(&problem));
  PetscCall(DistCsrDestroy(&rows));
  PetscCall(MatDestroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDirectPrices(void)
{
  const struct {
    const char *name;
    Box         box;
  } grids[] = {{"7 points", {{24, 24, 24}, 1, 1}},   {"27 points", {{24, 24, 24}, 1, 3}},
               {"125 points", {{16, 16, 16}, 2, 3}}, {"a bar", {{80, 14, 14}, 1, 3}},
               {"a slab", {{50, 50, 6}, 1, 1}},      {"a plane", {{120, 120, 1}, 1, 3}}};
  Mat A;

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(grids); k++) {
    PetscCall(BoxMatrixCreate(&grids[k].box, &A));
    PetscCall(CheckDirectPrice(grids[k].name, &A));
  }
  for (int k = 0; k < LENGTH(models); k++) {
    if (k && models[k].physics == models[k - 1].physics) continue;
    PetscCall(ModelCreate(&models[k], 12, &A));
    PetscCall(CheckDirectPrice(models[k].name, &A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  EIGENVALUES = 400
};

static PetscErrorCode MultiplyByDiagonal(void *diagonal, const PetscScalar *x, PetscScalar *y)
{
  for (int i = 0; i < EIGENVALUES; i++) y[i] = ((const PetscReal *)diagonal)[i] * x[i];
  return PETSC_SUCCESS;
}

/* Half the load lies on the lowest eigenvalue. A probe waits for that one if it stands apart, and only then. */
static PetscErrorCode CheckSlowModes(void)
{
  const struct {
    PetscReal lowest, next, limit;
    PetscBool accepted;
  } spectra[] = {{1e-7, 0.15, 100.0, PETSC_TRUE},
                 {-1e-7, 0.15, 100.0, PETSC_TRUE},
                 {1e-7, 0.15, 20.0, PETSC_FALSE},
                 {1e-7, -0.15, 100.0, PETSC_FALSE}};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(spectra); k++) {
    PetscReal    diagonal[EIGENVALUES];
    Probe        probe = {.comm = PETSC_COMM_SELF, .n = EIGENVALUES, .apply = MultiplyByDiagonal, .context = diagonal};
    Assessment   assessment;
    PetscScalar *b;

    PetscCall(PetscMalloc1(EIGENVALUES, &b));
    for (int i = 0; i < EIGENVALUES; i++) {
      diagonal[i] = i ? spectra[k].next + (1.0 - spectra[k].next) * i / EIGENVALUES : spectra[k].lowest;
      b[i]        = i ? 1.0 : PetscSqrtReal(EIGENVALUES);
    }
    PetscCall(ProbeBegin(&probe, &b));
    PetscCall(AssessIterative(&probe, (IterationLimits){spectra[k].limit, 10.0, PETSC_FALSE}, &assessment));
    Expect(assessment.accepted == spectra[k].accepted && (assessment.iterations > 14) == assessment.accepted,
           "Spectrum %d is %s after %d iterations", k, assessment.accepted ? "accepted" : "rejected",
           (int)assessment.iterations);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  for (int k = 0; k < LENGTH(models); k++) PetscCall(CheckModel(&models[k]));
  PetscCall(CheckStaggeredGrids());
  PetscCall(CheckStaleInterpolation());
  PetscCall(CheckEdgeHints());
  PetscCall(CheckFields());
  PetscCall(CheckNest());
  PetscCall(CheckSlowModes());
  if (WorldSize() == 1) PetscCall(CheckDirectPrices());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
