static const char help[] = "Algebraic multigrid: the iterations stay level as the mesh is refined, and the cycle is "
                           "the operator that it should be.\n";

#include "support/elements.h"
#include "support/plane.h"
#include "support/suite.h"

/* Factors so lean that the coarse levels must do the work. */
#define LEAN   "-pc_type iluc -pc_iluc_droptol 0.01 -pc_iluc_dropping size -pc_iluc_parallel bjacobi "
#define COARSE LEAN "-pc_iluc_coarse auto "

typedef PetscErrorCode ProblemFn(PetscInt side, Mat *A);

#define ELEMENT_PROBLEM(name, kind, order, along, across) \
  static PetscErrorCode name(PetscInt side, Mat *A) \
  { \
    return PlaneMatrixCreate(PETSC_COMM_WORLD, (Plane){kind, order, along, across}, A, NULL); \
  }

ELEMENT_PROBLEM(Jumps, PLANE_DIFFUSION, 1, 2 * side, 2 * side)
ELEMENT_PROBLEM(QuadraticJumps, PLANE_DIFFUSION, 2, side, side)
ELEMENT_PROBLEM(Discontinuous, PLANE_DISCONTINUOUS, 1, side, side)
ELEMENT_PROBLEM(Beam, PLANE_ELASTICITY, 1, 4 * side, side / 2)
ELEMENT_PROBLEM(QuadraticBeam, PLANE_ELASTICITY, 2, 2 * side, side / 4)
ELEMENT_PROBLEM(Stokes, PLANE_STOKES, 2, side, side / 2)

static PetscErrorCode Convection(PetscInt side, Mat *A)
{
  return GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_CONVECTION, 2, 2 * side, 20.0 / (PetscReal)side}, A);
}

static PetscErrorCode Neumann(PetscInt side, Mat *A)
{
  return GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_NEUMANN, 2, 2 * side, 0.0}, A);
}

static PetscErrorCode Cavity(PetscInt side, Mat *A)
{
  return GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_CAVITY, 2, side, 0.0}, A);
}

/* Each unknown in a unit of its own, and the whole negated. */
static PetscErrorCode Units(PetscInt side, Mat *A)
{
  Vec scale;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_POISSON, 2, 2 * side, 0.0}, A));
  PetscCall(RandomVectorCreate(*A, 3, &scale));
  PetscCall(VecRealPart(scale));
  PetscCall(VecScale(scale, 2.0));
  PetscCall(VecExp(scale));
  PetscCall(MatDiagonalScale(*A, scale, scale));
  PetscCall(MatScale(*A, -1.0));
  PetscCall(VecDestroy(&scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cell has the fluxes through its two far sides, then its pressure. */
static void DarcyRow(PetscInt i, const void *context, Row *row)
{
  const PetscInt side = *(const PetscInt *)context, cell = i / 3, place[2] = {cell % side, cell / side},
                 stride[2] = {3, 3 * side};

  for (int axis = 0; axis < 2; axis++) {
    if (i % 3 == axis) {
      RowAdd(row, i, 4.0);
      RowAdd(row, 3 * cell + 2, -1.0);
      if (place[axis] > 0) RowAdd(row, i - stride[axis], 1.0);
      if (place[axis] + 1 < side) RowAdd(row, i + stride[axis], 1.0);
      if (place[axis] + 1 < side) RowAdd(row, 3 * cell + 2 + stride[axis], 1.0);
    } else if (i % 3 == 2) {
      RowAdd(row, 3 * cell + axis, -1.0);
      if (place[axis] > 0) RowAdd(row, 3 * cell + axis - stride[axis], 1.0);
    }
  }
}

static PetscErrorCode Darcy(PetscInt side, Mat *A)
{
  return MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, 3 * side * side, DarcyRow, &side, A);
}

static const struct {
  const char *name;
  ProblemFn  *create;
  PetscInt    most_iterations;
  const char *way; /* of the first coarse level */
} problems[] = {
  {"jumps", Jumps, 20, "aggregates"},
  {"quadratic", QuadraticJumps, 20, "vertices"},
  {"discontinuous", Discontinuous, 25, "continuous"},
  {"convection", Convection, 20, "aggregates"},
  {"Neumann", Neumann, 20, "aggregates"},
  {"units", Units, 20, "aggregates"},
  {"beam", Beam, 35, "aggregates"},
  {"quadratic beam", QuadraticBeam, 35, "vertices"},
  {"Stokes", Stokes, 35, "vertices"},
  {"cavity", Cavity, 40, "aggregates"},
  {"Darcy", Darcy, 30, "pressures"},
};

static const AmgLevel *FirstCoarseLevel(KSP ksp)
{
  PC pc = NULL;

  (void)KSPGetPC(ksp, &pc);
  return CandidateOf(pc)->hierarchy.top ? CandidateOf(pc)->hierarchy.top->below : NULL;
}

static PetscErrorCode CountIterations(KSP ksp, const char *name, PetscInt *iterations)
{
  Outcome outcome;

  PetscFunctionBegin;
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(Solved(outcome), "%s: %s, with a true residual of %g", name, KSPConvergedReasons[outcome.reason],
         (double)outcome.residual);
  *iterations = outcome.iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define GMRES "-ksp_type fgmres -ksp_gmres_restart 100 -ksp_rtol 1e-8 -ksp_max_it 200 "

/* Without coarse levels the iterations would double with each refinement. */
static PetscErrorCode CheckRefinement(int k, const char *options)
{
  PetscInt iterations[3];

  PetscFunctionBegin;
  for (int level = 0; level < 3; level++) {
    Mat A;
    KSP ksp;

    PetscCall(problems[k].create(12 << level, &A));
    PetscCall(KSPCreateWithOptions(A, &ksp, GMRES "%s", options));
    PetscCall(CountIterations(ksp, problems[k].name, &iterations[level]));
    Expect(FirstCoarseLevel(ksp) && strstr(FirstCoarseLevel(ksp)->way, problems[k].way),
           "%s: the first coarse level is not of %s", problems[k].name, problems[k].way);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  Expect(iterations[2] <= problems[k].most_iterations && iterations[2] <= iterations[0] + iterations[0] / 2 + 3,
         "%s takes %d, %d and %d iterations with %s", problems[k].name, (int)iterations[0], (int)iterations[1],
         (int)iterations[2], options);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Thin subdomains, in which most unknowns are near another rank, take the iterations of one rank. CG shows that
   the cycle is still definite. A flow must not be held up at the subdomains' borders. */
static PetscErrorCode CheckRanks(PetscBool flow)
{
  const MPI_Comm comms[] = {PETSC_COMM_SELF, PETSC_COMM_WORLD};
  PetscInt       iterations[2];

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    Mat A;
    KSP ksp;
    Vec load = NULL;

    if (flow) PetscCall(GridMatrixCreate(comms[k], (Grid){GRID_CONVECTION, 2, 48, 1.0}, &A));
    else PetscCall(ElementSystemCreate(comms[k], (ElementProblem){ELEMENT_DIFFUSION, 14, 1.0}, &A, &load, NULL));
    PetscCall(KSPCreateWithOptions(
      A, &ksp, "-ksp_type %s -ksp_rtol 1e-13 -ksp_norm_type unpreconditioned -pc_type robust -pc_robust_coarse always",
      flow ? "gmres" : "cg"));
    PetscCall(CountIterations(ksp, flow ? "convection" : "diffusion", &iterations[k]));
    Expect(FirstCoarseLevel(ksp), "There are no coarse levels");
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&load));
    PetscCall(MatDestroy(&A));
  }
  Expect(iterations[1] <= iterations[0] + (flow ? 1 : 3), "It takes %d iterations on one rank, and %d on all",
         (int)iterations[0], (int)iterations[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose is exact, also with empty ranks; and a symmetric matrix gets a symmetric cycle. */
static PetscErrorCode CheckOperator(int k)
{
  Mat       A;
  PC        pc;
  Vec       b, x, y;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(problems[k].create(12, &A));
  PetscCall(MatSetNullSpace(A, NULL));
  PetscCall(MatrixSpread(SPREAD_FIRST_EMPTY, &A));
  PetscCall(PCCreateWithOptions(A, &pc, "-pc_type ilutp -pc_ilutp_droptol 0.02 -pc_ilutp_coarse auto"));
  PetscCall(ExpectSetUp(pc));
  PetscCall(TransposeError(pc, &error));
  Expect(CandidateOf(pc)->hierarchy.top && error < 1e-10, "%s: the transpose is off by %g", problems[k].name,
         (double)error);
  PetscCall(RandomVectorCreate(A, 1, &b));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(PCApply(pc, b, x));
  PetscCall(PCApplyTranspose(pc, b, y));
  PetscCall(RelativeDistance(x, y, &error));
  Expect((error < 1e-7) == (problems[k].create != Convection), "%s: the cycle is %g from symmetric", problems[k].name,
         (double)error);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every type's factors can smooth, for CG too, and with overlapping subdomains. */
static PetscErrorCode CheckTypes(void)
{
  const PCType *names;
  Mat           A;

  PetscFunctionBegin;
  PetscCall(RobustPCGetTypes(&names));
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_POISSON, 2, 48, 0.0}, &A));
  for (; *names; names++) {
    KSP      ksp;
    PetscInt iterations;

    /* Orthogonal factors are too far from symmetric for a definite cycle. */
    const char *method = strcmp(*names, PCILQ) ? "cg -ksp_norm_type unpreconditioned" : "fgmres";
    PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type %s -ksp_rtol 1e-8 -pc_type %s -pc_%s_coarse always", method,
                                   *names, *names));
    PetscCall(CountIterations(ksp, *names, &iterations));
    Expect(FirstCoarseLevel(ksp) && iterations <= 30, "%s takes %d iterations", *names, (int)iterations);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttachRigidMotions(Mat A, const PetscReal *points, PetscInt count)
{
  Vec          motions[3];
  MatNullSpace space;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt k = 0; k < count; k++) {
    PetscScalar *values, products[3];

    PetscCall(MatCreateVecs(A, &motions[k], NULL));
    PetscCall(VecGetArrayWrite(motions[k], &values));
    for (PetscInt i = first; i < end; i++)
      values[i - first] = k < 2   ? (PetscReal)(i % 2 == k)
                          : i % 2 ? points[2 * (ptrdiff_t)(i - first)]
                                  : -points[2 * (i - first) + 1];
    PetscCall(VecRestoreArrayWrite(motions[k], &values));
    PetscCall(VecMDot(motions[k], k, motions, products));
    for (PetscInt j = 0; j < k; j++) PetscCall(VecAXPY(motions[k], -products[j], motions[j]));
    PetscCall(VecNormalize(motions[k], NULL));
  }
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, count, motions, &space));
  PetscCall(MatSetNearNullSpace(A, space));
  PetscCall(MatNullSpaceDestroy(&space));
  for (PetscInt k = 0; k < count; k++) PetscCall(VecDestroy(&motions[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A slender beam needs its rotations. Those that are found serve less well than the user's, and better than none. */
static PetscErrorCode CheckRotations(void)
{
  enum {
    FOUND,
    COORDINATES,
    GIVEN,
    TRANSLATIONS,
    WAYS
  };
  PetscInt   iterations[WAYS], rows;
  PetscReal *points;
  Mat        A;

  PetscFunctionBegin;
  PetscCall(PlaneMatrixCreate(PETSC_COMM_WORLD, (Plane){PLANE_ELASTICITY, 1, 200, 6}, &A, &points));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  for (int way = 0; way < WAYS; way++) {
    KSP ksp;
    PC  pc;

    if (way >= GIVEN) PetscCall(AttachRigidMotions(A, points, way == GIVEN ? 3 : 2));
    PetscCall(KSPCreateWithOptions(A, &ksp, GMRES COARSE "-ksp_rtol 1e-11"));
    PetscCall(KSPGetPC(ksp, &pc));
    if (way == COORDINATES) PetscCall(PCSetCoordinates(pc, 2, rows, points));
    PetscCall(CountIterations(ksp, "a slender beam", &iterations[way]));
    PetscCall(KSPDestroy(&ksp));
  }
  Expect(PetscAbsInt(iterations[COORDINATES] - iterations[GIVEN]) <= 1 && iterations[GIVEN] < iterations[FOUND] &&
           5 * iterations[FOUND] <= 4 * iterations[TRANSLATIONS],
         "Iterations with rotations found: %d, from coordinates: %d, given: %d, with none: %d", (int)iterations[FOUND],
         (int)iterations[COORDINATES], (int)iterations[GIVEN], (int)iterations[TRANSLATIONS]);
  PetscCall(PetscFree(points));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* robust leaves a small matrix to its factors, and gives way to them if the hierarchy fails or does not suit the Krylov
   method. */
static PetscErrorCode CheckChoice(void)
{
  const struct {
    Grid        grid;
    const char *options;
    PetscBool   coarse;
  } cases[] = {
    {{GRID_POISSON, 2, 40, 0.0}, GMRES, PETSC_FALSE},
    {{GRID_POISSON, 2, 40, 0.0}, "-pc_robust_coarse always -ksp_type preonly", PETSC_TRUE},
    {{GRID_POISSON, 2, 40, 0.0}, GMRES "-pc_robust_coarse always -pc_robust_lfil 5", PETSC_TRUE},
    {{GRID_POISSON, 2, 40, 0.0}, GMRES "-pc_robust_coarse always -pc_robust_max_fill 1.5", PETSC_FALSE},
    {{GRID_POISSON, 2, 40, 0.0}, "-pc_robust_coarse always -ksp_type richardson", PETSC_FALSE},
    {{GRID_STOKES, 2, 16, 0.0}, "-pc_robust_coarse always -ksp_type minres", PETSC_FALSE},
    {{GRID_HELMHOLTZ, 2, 40, 2.0}, GMRES "-pc_robust_coarse always", PETSC_FALSE},
  };

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(cases); k++) {
    Mat      A;
    KSP      ksp;
    PetscInt iterations;

    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, cases[k].grid, &A));
    PetscCall(KSPCreateWithOptions(A, &ksp, "-pc_type robust -ksp_rtol 1e-10 %s", cases[k].options));
    PetscCall(CountIterations(ksp, cases[k].options, &iterations));
    Expect(Truth(FirstCoarseLevel(ksp) != NULL) == cases[k].coarse, "With %s, robust made the wrong choice",
           cases[k].options);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices that robust would try a hierarchy on are told from those that it would fail on. */
static PetscErrorCode CheckScreen(void)
{
  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(problems) + 2; k++) {
    Mat       A;
    DistCsr   rows;
    AmgSpace  space;
    PetscBool elliptic;

    if (k < LENGTH(problems)) PetscCall(problems[k].create(24, &A));
    else
      PetscCall(GridMatrixCreate(PETSC_COMM_WORLD,
                                 (Grid){k == LENGTH(problems) ? GRID_HELMHOLTZ : GRID_CONTROL, 2, 40, 0.0}, &A));
    PetscCall(DistCsrCreate(A, &rows));
    PetscCall(AmgSpaceOfMatrix(&rows, &(Hints){0}, &space));
    PetscCall(LooksElliptic(&space, &elliptic));
    Expect(elliptic == Truth(k < LENGTH(problems)), "Problem %d is taken for what it is not", k);
    PetscCall(AmgSpaceDestroy(&space));
    PetscCall(DistCsrDestroy(&rows));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  for (int k = 0; k < LENGTH(problems); k++) PetscCall(CheckRefinement(k, COARSE));
  for (int k = 0; k < LENGTH(problems); k++) PetscCall(CheckRefinement(k, "-pc_type robust -pc_robust_coarse always"));
  PetscCall(CheckRanks(PETSC_FALSE));
  PetscCall(CheckRanks(PETSC_TRUE));
  PetscCall(CheckRotations());
  for (int k = 0; k < LENGTH(problems); k++) PetscCall(CheckOperator(k));
  PetscCall(CheckTypes());
  PetscCall(CheckChoice());
  PetscCall(CheckScreen());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
