/* This is the sequential factorization with the interface ordered last, so unlike Schwarz's method it costs no iterations. */
#include "robust/coupled.h"
#include "robust/policy.h"
#include "robust/thresholds.h"
#include "schwarz/subdomains.h"

/* Rows of a Schur complement are about so many times as long as those of the matrix. */
static const PetscReal interface_weight = 4.0;
/* What the interface drops is never made good, so its tolerance is this share of the interiors'. */
static const PetscReal interface_accuracy = 0.5;

/* Marks the unknowns whose row or column has an entry on another rank, and counts them on all ranks. */
static PetscErrorCode MarkCutRows(const Halo *halo, PetscInt *marks, PetscInt *total)
{
  const Csr *A = &halo->local;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < halo->ghosts; g++) marks[A->m + g] = 1;
  PetscCall(ForestReduce(halo->sf, MPIU_INT, marks + A->m, marks, MPI_MAX));
  *total = 0;
  for (PetscInt i = 0; i < A->m; i++) {
    if (CsrRowLength(A, i) > 0 && PetscMax(A->col[A->start[i]], A->col[A->start[i + 1] - 1]) >= A->m) marks[i] = 1;
    *total += marks[i];
  }
  PetscCall(Reduce(PetscObjectComm((PetscObject)halo->sf), 1, MPIU_INT, MPI_SUM, total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interface follows the interiors' choice, within what they have left of the memory for a matrix of `whole` entries. */
static PetscErrorCode PushInterface(Stack *stack, const Choice *choice, const Recipe *recipe, SubdomainKind kind, PetscReal whole, Diagnosis *diagnosis)
{
  RobustParameters parameters = *(const RobustParameters *)recipe->parameters;
  Schwarz          method     = {*recipe, kind, 1};
  Recipe          *inherited  = &method.recipe;
  PetscReal        entries, held = diagnosis->entries;

  PetscFunctionBegin;
  PetscCall(SlabCountEntries(&stack->rest, &entries));
  PetscCall(Reduce(stack->rest.layout->comm, 1, MPIU_REAL, MPIU_SUM, &held));
  if (parameters.max_fill >= 0.0) parameters.max_fill = PetscMax(parameters.max_fill * whole - held, 1.0) / PetscMax(entries, 1.0);
  parameters.droptol_given    = PETSC_TRUE;
  parameters.regularization   = 0.0;
  parameters.division         = NULL;
  parameters.relaxation       = choice->relaxation;
  inherited->parameters       = &parameters;
  inherited->controls.droptol = interface_accuracy * choice->droptol;
  inherited->reuse = inherited->reuse_ordering = PETSC_FALSE;
  inherited->preparation.scaling_function      = NULL;
  inherited->preparation.ordering_function     = NULL;
  PetscCall(StackPush(stack, &last_level, &(BlockMethod){SchwarzSetUp, &method, "the interface"}, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoupledSetUp(const Slab *B, const Recipe *recipe, const Sharing *sharing, Operator **op, Diagnosis *diagnosis)
{
  PetscInt *marks, total;
  PetscReal entries;
  Halo      halo;
  Stack    *stack;

  PetscFunctionBegin;
  PetscCall(SlabCountEntries(B, &entries));
  PetscCall(HaloCreate(B->layout, &B->rows, &halo));
  PetscCall(PetscCalloc1(halo.local.n + 1, &marks));
  PetscCall(MarkCutRows(&halo, marks, &total));
  const PetscReal share = interface_weight * (PetscReal)total / (PetscReal)PetscMax(B->layout->N, 1);
  const PetscBool small = Truth(share * (PetscReal)B->layout->size <= 1.0 && share * entries <= sharing->gather_limit);
  if (small || (PetscReal)total <= largest_interface * (PetscReal)B->layout->N) {
    InteriorParameters interior = {*recipe, &halo};

    interior.recipe.preparation.last     = marks;
    interior.recipe.preparation.matching = ROBUSTPC_MATCHING_OFF;
    PetscCall(StackBegin(B, op, &stack));
    PetscCall(StackPush(stack, &interior_level, &interior, diagnosis));
    if (stack->rest.layout)
      PetscCall(PushInterface(stack, &RobustRecord(InteriorSolver(*op))->plan.choice, recipe, small ? SUBDOMAINS_GATHERED : SUBDOMAINS_OVERLAPPING, entries,
                              diagnosis));
    PetscCall(StackEnd(stack));
    DiagnosisRenumber(diagnosis, NULL, B->layout->rstart);
  } else if (InteriorSolver(*op)) PetscCall(OperatorDestroy(op));
  PetscCall(PetscFree(marks));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
