/* A sequential method on the interiors B, and on S ~ C - E B^-1 F on the interface (Saad and Sosonkina). */
#include "schwarz/schur.h"
#include "levels/interior.h"
#include "methods/ablu/ablu.h"
#include "methods/ablu/second_block.h"
#include "schwarz/subdomains.h"
#include "verify/stability.h"

/* Levels are tried while the interface is at most this share of the unknowns. With more, blocks solve more of the hard
   matrices. */
static const PetscReal thin_interface = 0.25;

/* The method factors each interior and leaves the Schur complement itself, as it would on one rank with the interface
   ordered last. */
static PetscErrorCode SetUpLevels(const DistCsr *B, const FactorOptions *given, const Cut *cut, PetscInt overlap,
                                  Operator **op, Diagnosis *diagnosis)
{
  Schwarz interface = {*given, SUBDOMAINS_OVERLAPPING, overlap};
  Stack  *stack;

  PetscFunctionBegin;
  interface.options.preparation.scaling_function = NULL; /* it has been applied */
  PetscCall(StackBegin(B, op, &stack));
  PetscCall(StackPush(stack, &interior_level, &(InteriorParameters){&interface.options, cut}, diagnosis));
  if (stack->rest.layout)
    PetscCall(StackPush(stack, &last_level, &(BlockMethod){SchwarzSetUp, &interface, "the interface", given->reuse},
                        diagnosis));
  PetscCall(StackEnd(stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What couples the ranks is the far field of Y, so its columns are longer than ablu's, and take more steps, unless the
   user allows less fill. */
static PetscErrorCode SetUpBlocks(const DistCsr *B, const FactorOptions *options, const Sharing *sharing, Operator **op,
                                  Diagnosis *diagnosis)
{
  const PetscInt longest = 100, steps = 8, lfil = options->controls.lfil;
  Schwarz blocks[2] = {{*options, SUBDOMAINS_OVERLAPPING, 0}, {*options, SUBDOMAINS_OVERLAPPING, sharing->overlap}};
  const AbluParameters parameters = {
    .variant          = ROBUSTPC_ABLU_LU,
    .solutions.mr     = {.steps   = steps,
                         .inner   = ROBUSTPC_MRSPAI_INNER_GMRES,
                         .droptol = 1e-3,
                         .lfil    = lfil < 0 ? longest : PetscMin(lfil, longest)},
    .solutions.jacobi = PETSC_TRUE,
    .precision        = options->controls.precision,
    .first            = {SchwarzSetUp, &blocks[0], "B", options->reuse},
    .second           = {SchwarzSetUp, &blocks[1], "S", options->reuse},
  };
  PetscBool *on_interface;
  PetscInt  *labels;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(B->layout->n, &on_interface, B->layout->n + 1, &labels));
  PetscCall(MarkInterface(B, 1, on_interface));
  for (PetscInt k = 0, count = 0; k < 2; k++) {
    blocks[k].options.preparation.scaling_function = NULL; /* it has been applied */
    if (options->controls.block) blocks[k].options.controls.block = labels + count;
    for (PetscInt i = 0; options->controls.block && i < B->layout->n; i++)
      if (on_interface[i] == Truth(k)) labels[count++] = options->controls.block[i];
  }
  PetscCall(AbluSetUp(B, on_interface, &parameters, op, diagnosis));
  PetscCall(PetscFree2(on_interface, labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interior keeps its rows in place, so it may be singular or unstable where one that is matched on its own is
   not. */
PetscErrorCode SchurSetUp(const DistCsr *B, const FactorOptions *options, const Sharing *sharing, Operator **op,
                          Diagnosis *diagnosis)
{
  const PetscBool possible = Truth(options->leaves_schur && (!*op || InteriorSolver(*op)));
  PetscBool       blocks   = PETSC_TRUE;
  PetscInt        row;
  Cut             cut = {0};

  PetscFunctionBegin;
  if (possible) PetscCall(CutCreate(B, &cut));
  if (possible && (PetscReal)cut.size <= thin_interface * (PetscReal)B->layout->N) {
    Diagnosis found = DiagnosisEmpty();

    PetscCall(SetUpLevels(B, options, &cut, sharing->overlap, op, &found));
    blocks = Truth(DiagnosisVerdict(&found, &row) != ROBUSTPC_VERDICT_STABLE);
    PetscCall(ReduceAny(B->layout->comm, &blocks));
    if (!blocks) DiagnosisMerge(diagnosis, &found);
  }
  PetscCall(CutDestroy(&cut));
  if (blocks) PetscCall(SetUpBlocks(B, options, sharing, op, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
