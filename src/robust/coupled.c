/* This is the sequential factorization with the interface ordered last, so unlike Schwarz's method it costs no
   iterations. */
#include "robust/coupled.h"
#include "robust/policy.h"
#include "robust/thresholds.h"
#include "schwarz/subdomains.h"

/* Rows of a Schur complement are about so many times as long as those of the matrix. */
static const PetscReal interface_weight = 4.0;
/* What the interface drops is never made good, so its tolerance is this share of the interiors'. */
static const PetscReal interface_accuracy = 0.5;

/* The interface follows the interiors' choice, within what they have left of the memory for a matrix of `whole`
   entries. */
static PetscErrorCode PushInterface(Stack *stack, const Choice *choice, const FactorOptions *options,
                                    SubdomainKind kind, PetscReal whole, Diagnosis *diagnosis)
{
  RobustParameters parameters = *(const RobustParameters *)options->parameters;
  Schwarz          method     = {*options, kind, 1};
  FactorOptions   *inherited  = &method.options;
  PetscReal        entries, held = diagnosis->entries;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(&stack->rest, &entries));
  PetscCall(Reduce(stack->rest.layout->comm, 1, MPIU_REAL, MPIU_SUM, &held));
  if (parameters.max_fill >= 0.0)
    parameters.max_fill = PetscMax(parameters.max_fill * whole - held, 1.0) / PetscMax(entries, 1.0);
  parameters.droptol_given                 = PETSC_TRUE;
  parameters.regularization                = 0.0;
  parameters.division                      = NULL;
  parameters.relaxation                    = choice->relaxation;
  inherited->parameters                    = &parameters;
  inherited->controls.droptol              = interface_accuracy * choice->droptol;
  inherited->reuse_ordering                = PETSC_FALSE;
  inherited->preparation.scaling_function  = NULL;
  inherited->preparation.ordering_function = NULL;
  PetscCall(
    StackPush(stack, &last_level, &(BlockMethod){SchwarzSetUp, &method, "the interface", options->reuse}, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoupledSetUp(const DistCsr *B, const FactorOptions *options, const Sharing *sharing, Operator **op,
                            Diagnosis *diagnosis)
{
  PetscReal entries;
  Cut       cut;
  Stack    *stack;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(B, &entries));
  PetscCall(CutCreate(B, &cut));
  const PetscReal share = interface_weight * (PetscReal)cut.size / (PetscReal)PetscMax(B->layout->N, 1);
  const PetscBool small = Truth(share * (PetscReal)B->layout->size <= 1.0 && share * entries <= sharing->gather_limit);
  if (small || (PetscReal)cut.size <= largest_interface * (PetscReal)B->layout->N) {
    PetscCall(StackBegin(B, op, &stack));
    PetscCall(StackPush(stack, &interior_level, &(InteriorParameters){options, &cut}, diagnosis));
    if (stack->rest.layout)
      PetscCall(PushInterface(stack, &RobustRecord(InteriorSolver(*op))->plan.choice, options,
                              small ? SUBDOMAINS_GATHERED : SUBDOMAINS_OVERLAPPING, entries, diagnosis));
    PetscCall(StackEnd(stack));
    DiagnosisRenumber(diagnosis, NULL, B->layout->rstart);
  } else if (InteriorSolver(*op)) PetscCall(OperatorDestroy(op));
  PetscCall(CutDestroy(&cut));
  PetscFunctionReturn(PETSC_SUCCESS);
}
