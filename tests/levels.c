static const char help[] =
  "Stacks of exact levels of several kinds are the inverse, and its transpose, also after new values.\n\n";

#include "levels/interior.h"
#include "methods/iluc/multilevel.h"
#include "methods/ilutp/ilutp.h"
#include "schwarz/subdomains.h"
#include "support/checks.h"

static FactorOptions ExactOptions(FactorFn *factor, const void *parameters)
{
  return (FactorOptions){
    .preparation    = {.scaling = ROBUSTPC_SCALING_RUIZ, .matching = ROBUSTPC_MATCHING_OFF, .ordering = MATORDERINGRCM},
    .controls       = {.lfil = -1},
    .parameters     = parameters,
    .factor         = factor,
    .uses_symmetry  = Truth(factor == MultilevelFactor),
    .reuse_ordering = PETSC_TRUE};
}

/* Leaves every third unknown, and those that are coupled to another rank. */
static PetscErrorCode PushInterior(Stack *stack, Diagnosis *diagnosis)
{
  const MultilevelParameters crout   = {0};
  const PetscInt             n       = stack->rest.layout->n;
  const FactorOptions        options = ExactOptions(MultilevelFactor, &crout);
  PetscInt                   left    = 0;
  Cut                        cut;

  PetscFunctionBeginUser;
  PetscCall(CutCreate(&stack->rest, &cut));
  for (PetscInt i = 0; i < n; i++) left += cut.marks[i] |= i % 3 == 0;
  PetscCall(StackPush(stack, &interior_level, &(InteriorParameters){&options, &cut}, diagnosis));
  Expect(0 < left && left < n && stack->rest.layout->n == left, "The level did not leave just the marked unknowns");
  PetscCall(CutDestroy(&cut));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectInverse(Mat A, Operator *op, ApplyMode mode)
{
  Vec       x, b, y;
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(RandomVectorCreate(A, 1, &x));
  PetscCall(MatCreateVecs(A, &y, &b));
  PetscCall(mode == APPLY_TRANSPOSE ? MatMultTranspose(A, x, b) : MatMult(A, x, b));
  PetscCall(OperatorApply(op, mode, b, y));
  PetscCall(RelativeDistance(y, x, &distance));
  Expect(distance < 1e-10, "In mode %d the stack is %g away from the inverse", (int)mode, (double)distance);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second set-up refactors the first level, and drops the second. */
static PetscErrorCode CheckStack(GridKind kind)
{
  const IlutpParameters ilutp = {.permtol = 1.0, .levels = -1, .series = -1};
  Schwarz               last  = {ExactOptions(IlutpFactor, &ilutp), SUBDOMAINS_GATHERED, 0};
  Operator             *op    = NULL;
  Mat                   A;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = kind, .dim = 2, .side = 15}, &A));
  for (int interiors = 2; interiors >= 1; interiors--) {
    const Solver *before    = InteriorSolver(op);
    Diagnosis     diagnosis = DiagnosisEmpty();
    Stack        *stack;
    DistCsr       slab;

    PetscCall(MatShift(A, 0.5));
    PetscCall(DistCsrCreate(A, &slab));
    PetscCall(StackBegin(&slab, &op, &stack));
    for (int k = 0; k < interiors; k++) PetscCall(PushInterior(stack, &diagnosis));
    PetscCall(StackPush(stack, &last_level, &(BlockMethod){SchwarzSetUp, &last, "the rest", PETSC_FALSE}, &diagnosis));
    PetscCall(StackEnd(stack));
    PetscCall(DistCsrDestroy(&slab));
    Expect(!diagnosis.failure && (!before || before == InteriorSolver(op)),
           "The set-up failed, or did not keep its first level");
    PetscCall(ExpectInverse(A, op, APPLY_WHOLE));
    PetscCall(ExpectInverse(A, op, APPLY_TRANSPOSE));
  }
  PetscCall(OperatorDestroy(&op));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CheckStack(GRID_POISSON));
  PetscCall(CheckStack(GRID_CONVECTION));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
