/* Multigrid in auxiliary spaces, for a matrix that a few of its rows, or a discrete gradient, show to be of edge
   elements. */
#include "amg/auxiliary.h"
#include "amg/edge_spaces.h"
#include "select/multigrid.h"

/* On fewer entries a direct factorization is as fast. */
static const PetscReal least_entries = 1.2e6;

/* The search for stars takes an overlap, which is most of the matrix if this share of the entries join two ranks. */
static const PetscReal scattered_cut = 0.5;
/* With the gradient and the coordinates given, the walls have vertices too, which saves iterations. */
static const MultigridPrices recovered = {.set_up = 280.0, .cycle = 8.5, .cycle_by_row = 16.0, .iterations = 23.0};
static const MultigridPrices given     = {.set_up = 180.0, .cycle = 9.5, .cycle_by_row = 16.0, .iterations = 18.0};

static PetscErrorCode Estimate(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  const Request  *r      = s->request;
  const Extent    size   = s->problem->size;
  const PetscBool hinted = HintsGiveEdgeSpaces(&r->hints);
  PetscReal       cut;

  PetscFunctionBegin;
  if (!MultigridIsWanted(s, Truth(size.entries >= least_entries)) || r->slow_solves || !s->problem->mat)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemCut(s->problem, &cut));
  if (!r->hints.gradient && cut > scattered_cut && size.entries > r->shared.sharing.gather_limit)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LooksLikeEdges(s->problem->A, &r->hints, applies));
  if (*applies) PetscCall(MultigridWeigh(s, hinted ? &given : &recovered, c, budget, applies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Adapt(Candidate *c, RobustPCPurpose purpose)
{
  AuxiliaryKeepSymmetry(c->op, Truth(purpose == ROBUSTPC_PURPOSE_DEFINITE));
  return MultigridAdapt(c, purpose);
}

static PetscErrorCode Build(Selection *s, const Budget *budget, Candidate *c)
{
  AuxiliaryTraits traits;

  PetscFunctionBegin;
  LogPrintf(s->entry.text, "for the work of %.0f products", InProducts(s->problem->size, c->cost.set_up));
  PetscCall(AuxiliarySetUp(s->problem->A, &s->request->hints, &c->op, &traits, &c->diagnosis));
  ((MultigridData *)c->data)->definite = traits.definite;
  c->singular                          = traits.singular;
  (void)Adapt(c, s->request->own.purpose);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Strategy edge_elements_strategy = {.name      = "edge elements",
                                         .data_size = sizeof(MultigridData),
                                         .estimate  = Estimate,
                                         .build     = Build,
                                         .verify    = MultigridVerify,
                                         .refactor  = MultigridRefactor,
                                         .adapt     = Adapt};
