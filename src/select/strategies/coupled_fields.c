/* A block triangle with multigrid on both blocks, for two fields that a few rows show, or that a nest or a DM names. It
   is not symmetric, and nor are such matrices definite. */
#include "amg/block_triangle.h"
#include "amg/coupling.h"
#include "select/multigrid.h"

/* On fewer entries a direct factorization is as fast. */
static const PetscReal least_entries = 2.5e6;

static const MultigridPrices prices = {
  .set_up = 55.0, .set_up_by_row = 400.0, .cycle = 1.2, .cycle_by_row = 60.0, .iterations = 36.0};

/* Fields that are only named need more than multigrid on the whole if the matrix is not symmetric, unless one is a
   constraint. */
static PetscErrorCode Estimate(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  const Request *r = s->request;

  PetscFunctionBegin;
  if (!MultigridIsWanted(s, Truth(s->problem->size.entries >= least_entries)) || r->slow_solves || !s->problem->mat ||
      r->own.purpose == ROBUSTPC_PURPOSE_DEFINITE)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LooksCoupled(s->problem->A, applies));
  if (!*applies && r->hints.two_fields) {
    PetscCall(ProblemIsUnsymmetric(s->problem, applies));
    for (PetscInt i = 0; i < s->problem->A->rows.m && *applies; i++)
      *applies = Truth(CsrEntry(&s->problem->A->rows, i, s->problem->A->layout->rstart + i) != 0.0);
    PetscCall(ReduceAll(ProblemComm(s->problem), applies));
  }
  if (*applies) PetscCall(MultigridWeigh(s, &prices, c, budget, applies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Selection *s, const Budget *budget, Candidate *c)
{
  LogPrintf(s->entry.text, "for the work of %.0f products", InProducts(s->problem->size, c->cost.set_up));
  return BlockTriangleSetUp(s->problem->A, &s->request->hints, &c->op, &c->diagnosis);
}

const Strategy coupled_fields_strategy = {.name      = "coupled fields",
                                          .data_size = sizeof(MultigridData),
                                          .estimate  = Estimate,
                                          .build     = Build,
                                          .verify    = MultigridVerify,
                                          .refactor  = MultigridRefactor,
                                          .adapt     = MultigridAdapt};
