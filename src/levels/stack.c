/* A multilevel factorization. A level eliminates some unknowns of its matrix, and leaves the Schur complement to the
   next:

     A(order, order) = [B F],   S ~ C - E B^-1 F.
                       [E C]

   A solve goes forward through the levels and then back. No row changes its rank, and all operations are collective. */
#include "levels/stack.h"
#include "analyze/transform.h"
#include "sparse/permutation.h"

/* x = M^-1 b by the levels from l on. r is workspace, and may be b. A level that permutes has r and x exchange their
   roles. */
static PetscErrorCode Solve(Stack *stack, PetscInt l, ApplyMode mode, const PetscScalar *b, PetscScalar *r,
                            PetscScalar *x)
{
  Level         *level = &stack->levels[l];
  PetscScalar   *in = level->order ? x : r, *out = level->order ? r : x;
  const PetscInt done = level->eliminated;

  PetscFunctionBegin;
  GatherScaled(level->n, level->order, NULL, b, in);
  PetscCall(level->ops->forward(level, mode, in, out));
  if (l + 1 < stack->depth) PetscCall(Solve(stack, l + 1, mode, in + done, in + done, out + done));
  if (level->ops->backward) PetscCall(level->ops->backward(level, mode, in, out));
  ScatterScaled(level->n, level->order, NULL, out, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StackApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  Stack             *stack = op->data;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(Solve(stack, 0, mode, in, stack->work, out));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StackView(Operator *op, PetscViewer viewer)
{
  const Stack *stack = op->data;

  PetscFunctionBegin;
  if (stack->heading) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", stack->heading));
  for (Level *level = stack->levels; level < stack->levels + stack->depth; level++) {
    if (level->summary[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", level->summary));
    if (level->ops->view) PetscCall(level->ops->view(level, viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Truncate(Stack *stack, PetscInt count)
{
  PetscFunctionBegin;
  while (stack->count > count) {
    Level *level = &stack->levels[--stack->count];

    PetscCall(level->ops->destroy(level));
    PetscCall(PetscFree(level->data));
    PetscCall(PetscFree(level->order));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StackDestroy(Operator *op)
{
  Stack *stack = op->data;

  PetscFunctionBegin;
  PetscCall(Truncate(stack, 0));
  PetscCall(DistCsrDestroy(&stack->rest));
  PetscCall(PetscFree(stack->origin));
  PetscCall(PetscFree(stack->levels));
  PetscCall(PetscFree(stack->work));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const OperatorOps stack_ops = {.apply = StackApply, .view = StackView, .destroy = StackDestroy};

PetscErrorCode StackBegin(const DistCsr *A, Operator **op, Stack **stack)
{
  PetscFunctionBegin;
  if (!*op || (*op)->ops != &stack_ops) {
    PetscCall(OperatorDestroy(op));
    PetscCall(PetscNew(stack));
    PetscCall(OperatorCreate(&stack_ops, *stack, op));
  }
  *stack              = (*op)->data;
  (*stack)->depth     = 0;
  (*stack)->rest.rows = CsrBorrow(&A->rows);
  (*stack)->rest.own  = A->own;
  PetscCall(PetscLayoutReference(A->layout, &(*stack)->rest.layout));
  PetscCall(ArrayResize(A->layout->n, &(*stack)->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StackPush(Stack *stack, const LevelOps *ops, const void *parameters, Diagnosis *diagnosis)
{
  const PetscBool again = Truth(stack->depth < stack->count && stack->levels[stack->depth].ops == ops && ops->refactor);
  Diagnosis       found = DiagnosisEmpty();
  DistCsr         S     = {0};
  PetscInt       *origin;

  PetscFunctionBegin;
  if (!again) {
    PetscCall(Truncate(stack, stack->depth));
    PetscCall(ArrayResize(stack->depth + 1, &stack->levels));
    stack->levels[stack->depth] = (Level){.ops = ops};
    PetscCall(PetscCalloc(ops->size, &stack->levels[stack->depth].data));
    stack->count++;
  }
  Level *level = &stack->levels[stack->depth++];
  level->n = level->eliminated = stack->rest.layout->n;
  PetscCall(PetscFree(level->order));
  PetscCall((again ? ops->refactor : ops->eliminate)(level, parameters, &stack->rest, &S, &found));
  DiagnosisRenumber(&found, stack->origin, 0);
  DiagnosisMerge(diagnosis, &found);
  PetscCall(PetscMalloc1(level->n - level->eliminated, &origin));
  for (PetscInt k = level->eliminated; k < level->n; k++)
    origin[k - level->eliminated] = Permuted(stack->origin, Permuted(level->order, k));
  PetscCall(PetscFree(stack->origin));
  PetscCall(DistCsrDestroy(&stack->rest));
  stack->origin = origin;
  stack->rest   = S;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the order of the next level a part of this one's. */
static PetscErrorCode AbsorbOrder(Level *level, Level *next)
{
  PetscInt *scratch;

  PetscFunctionBegin;
  PetscCall(PermutationCreateInverse(next->n, next->order, &scratch));
  PetscCall(level->ops->renumber(level, scratch));
  if (!level->order) PetscCall(PermutationCreateIdentity(level->n, &level->order));
  for (PetscInt k = 0; k < next->n; k++) scratch[k] = level->order[level->eliminated + Permuted(next->order, k)];
  for (PetscInt k = 0; k < next->n; k++) level->order[level->eliminated + k] = scratch[k];
  PetscCall(PetscFree(scratch));
  PetscCall(PetscFree(next->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StackEnd(Stack *stack)
{
  PetscFunctionBegin;
  PetscCall(Truncate(stack, stack->depth));
  PetscCall(DistCsrDestroy(&stack->rest));
  PetscCall(PetscFree(stack->origin));
  for (PetscInt l = stack->depth - 2; l >= 0; l--)
    if (stack->levels[l].ops->renumber) PetscCall(AbsorbOrder(&stack->levels[l], &stack->levels[l + 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stack *StackOf(const Operator *op)
{
  return op && op->ops == &stack_ops ? op->data : NULL;
}

void *StackFirst(const Operator *op, const LevelOps *ops)
{
  const Stack *stack = StackOf(op);

  return stack && stack->count && stack->levels[0].ops == ops ? stack->levels[0].data : NULL;
}
