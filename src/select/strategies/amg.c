/* Algebraic multigrid with smoothers of its own, for a large matrix that looks elliptic, if it promises to beat a
   direct factorization. Each test costs more than the one before, and most matrices fail the first. */
#include "select/multigrid.h"

/* Below so many unknowns, and so many entries, factors are quick in any case. */
static const PetscReal least_unknowns = 5e4, least_entries = 2.5e6;
/* On stencils of at most so many entries a row, incomplete factors keep up until the second number of unknowns. */
static const PetscReal short_row = 12.0, least_for_short_rows = 5e5;

static const MultigridPrices diffusion = {
  .set_up = 60.0, .set_up_by_row = 400.0, .cycle = 3.5, .cycle_by_row = 60.0, .iterations = 19.0};
/* By tiles, and with a search for rotations. It is the cheapest for its entries. */
static const MultigridPrices elasticity = {
  .set_up = 45.0, .set_up_by_row = 400.0, .cycle = 0.6, .cycle_by_row = 60.0, .iterations = 26.0};
/* Other iterations: for a symmetric saddle point, and for a flow with convection. */
static const PetscReal saddle_iterations = 29.0, flow_iterations = 64.0;
/* Without symmetry incomplete factors smooth: the work for each nonzero that they add, and that of a cycle. */
static const PetscReal smoother_cost = 170.0, smoothed_cycle = 5.0;

/* The iterations grow as the square of the weight off the diagonal beyond this, for one field and for coupled ones. */
static const PetscReal usual_weight = 0.35, usual_coupled_weight = 0.6;

static MultigridPrices PricesOf(const AmgSpace *space, PetscReal weight)
{
  MultigridPrices prices = space->blocked ? elasticity : diffusion;

  if (space->bare && !space->blocked) prices.iterations = saddle_iterations;
  if (space->bare || space->components != 3) prices.cycle = diffusion.cycle;
  if (space->sweepable && !space->cell_size)
    prices.iterations *= PetscSqr(PetscMax(weight / (space->blocked ? usual_coupled_weight : usual_weight), 1.0));
  if (space->sweepable) return prices;
  prices.set_up += smoother_cost + (space->blocked ? diffusion.set_up : 0.0);
  prices.cycle = smoothed_cycle;
  if (space->blocked || space->bare) prices.iterations = flow_iterations;
  return prices;
}

/* It leaves the hierarchy begun. */
static PetscErrorCode Estimate(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  const Request          *request   = s->request;
  const Extent            size      = s->problem->size;
  const RobustPCPrecision precision = request->shared.options.controls.precision;
  const AmgSpace         *space     = &c->hierarchy.space;
  const PetscBool         large =
    Truth(size.entries > short_row * size.rows ? size.rows >= least_unknowns || size.entries >= least_entries
                                               : size.rows >= least_for_short_rows);

  PetscFunctionBegin;
  if (MultigridIsWanted(s, large)) PetscCall(MultigridWeigh(s, &elasticity, c, budget, applies));
  if (!*applies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyBegin(s->problem->A, &request->hints,
                           precision == ROBUSTPC_PRECISION_AUTO ? ROBUSTPC_PRECISION_SINGLE : precision,
                           &c->hierarchy));
  PetscReal weight;
  PetscCall(OffDiagonalWeight(space, &weight));
  const MultigridPrices prices = PricesOf(space, weight);
  PetscCall(MultigridWeigh(s, &prices, c, budget, applies));
  if (request->own.purpose == ROBUSTPC_PURPOSE_DEFINITE && (!space->mirrored || space->bare)) *applies = PETSC_FALSE;
  if (*applies && request->shared.coarse != ROBUSTPC_COARSE_ALWAYS) PetscCall(LooksElliptic(space, applies));
  if (!*applies) PetscCall(HierarchyDestroy(&c->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Selection *s, const Budget *budget, Candidate *c)
{
  PetscFunctionBegin;
  LogPrintf(s->entry.text, "for the work of %.0f products", InProducts(s->problem->size, c->cost.set_up));
  if (c->hierarchy.top) PetscCall(HierarchyBeginAgain(s->problem->A, &s->request->hints, &c->hierarchy));
  PetscCall(HierarchyComplete(&c->hierarchy, NULL, NULL, &c->diagnosis));
  ((MultigridData *)c->data)->definite = HierarchyIsDefinite(&c->hierarchy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Strategy amg_strategy = {.name      = "amg",
                               .data_size = sizeof(MultigridData),
                               .estimate  = Estimate,
                               .build     = Build,
                               .verify    = MultigridVerify,
                               .refactor  = MultigridRefactor,
                               .adapt     = MultigridAdapt};
