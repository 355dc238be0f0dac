/* The fronts or the levels of a PC on one rank, as a tree. A level's parent is the next. */
#include "levels/stack.h"
#include "methods/frontal/stored.h"
#include "pc/steps.h"
#include <petsc/private/matimpl.h>

typedef struct {
  PetscInt  count;
  PetscInt *parent, *eliminated, *size;
} Tree;

static PetscErrorCode ChainCreate(PetscInt count, Tree *tree)
{
  PetscFunctionBegin;
  tree->count = count;
  PetscCall(PetscMalloc3(count, &tree->parent, count, &tree->eliminated, count, &tree->size));
  for (PetscInt k = 0; k < count; k++) tree->parent[k] = k + 1 < count ? k + 1 : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As the analysis made them, before any pivot was delayed. */
static PetscErrorCode TakeFronts(const FrontTree *fronts, Tree *tree)
{
  PetscFunctionBegin;
  PetscCall(ChainCreate(fronts->count, tree));
  for (PetscInt f = 0; f < fronts->count; f++) {
    tree->parent[f]     = -1;
    tree->eliminated[f] = fronts->front[f].pivots;
    tree->size[f]       = fronts->front[f].pivots + fronts->front[f].below;
    FOR_CHILDREN (fronts, f, child) tree->parent[child] = f;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeFlattenedLevels(const Factors *factors, Tree *tree)
{
  const LevelEnds *levels = &factors->levels;

  PetscFunctionBegin;
  PetscCall(ChainCreate(levels->count, tree));
  for (PetscInt k = 0; k < levels->count; k++) {
    const PetscInt first = k ? levels->end[k - 1] : 0;

    tree->eliminated[k] = levels->end[k] - first;
    tree->size[k]       = factors->n - first;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeStack(const Stack *stack, Tree *tree)
{
  PetscFunctionBegin;
  PetscCall(ChainCreate(stack->depth, tree));
  for (PetscInt k = 0; k < stack->depth; k++) {
    tree->eliminated[k] = stack->levels[k].eliminated;
    tree->size[k]       = stack->levels[k].n;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Give(PetscInt count, const PetscInt *values, IS *is)
{
  PetscFunctionBegin;
  if (is) *is = NULL;
  if (is && count) PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, values, PETSC_COPY_VALUES, is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCCreateTree - Gives the tree of fronts of multifrontal factors, or the chain of levels of multilevel ones

  Not Collective

  Input Parameter:
. pc - a preconditioner that is set up; on several ranks, or if it has neither, the results are `NULL`

  Output Parameters:
+ parents    - of each front or level, or -1; children come first. The caller destroys it
. eliminated - the unknowns that each eliminates
- sizes      - those and the ones that it passes on; any of the three may be `NULL`

  Level: advanced
@*/
PetscErrorCode RobustPCCreateTree(PC pc, IS *parents, IS *eliminated, IS *sizes)
{
  Context *context;
  Tree     tree = {0};

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  if (pc->pmat->rmap->size == 1 && !context->diagnosis.failure) {
    const Factors *factors = ContextSolver(context) ? ContextSolver(context)->factors : NULL;

    if (StackOf(CandidateOf(pc)->op)) PetscCall(TakeStack(StackOf(CandidateOf(pc)->op), &tree));
    else if (FrontalOf(factors)) PetscCall(TakeFronts(FrontalOf(factors)->fronts.tree, &tree));
    else if (factors) PetscCall(TakeFlattenedLevels(factors, &tree));
  }
  PetscCall(Give(tree.count, tree.parent, parents));
  PetscCall(Give(tree.count, tree.eliminated, eliminated));
  PetscCall(Give(tree.count, tree.size, sizes));
  PetscCall(PetscFree3(tree.parent, tree.eliminated, tree.size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
