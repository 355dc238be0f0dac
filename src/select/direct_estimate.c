/* Pricing a direct factorization: by a breadth-first search, on the compressed graph, or by its symbolic analysis. */
#include "select/direct_estimate.h"
#include "methods/frontal/frontal.h"

/* An unsymmetric factorization costs this many times a symmetric one. */
static const PetscReal unsymmetric_penalty = 2.0;
/* Where the levels of a search are rough, only this much of their estimate is counted on. */
static const PetscReal assured_share = 0.8;
/* Compression may leave this share of the memory, but cannot be counted on to meet a limit on the entries. */
static const PetscReal compressed_share = 0.5;
/* A matrix with fewer entries is factored sooner by one rank than the ranks can agree on their shares. */
static const PetscReal worth_sharing = 3e5;

PetscErrorCode DirectCostByWidth(Selection *s, Cost *cost)
{
  const PetscReal share = SharedOver(ProblemRanks(s->problem) * s->request->own.threads);
  MeshWidth       width;
  PetscReal       most_bytes;
  PetscBool       unsymmetric;

  PetscFunctionBegin;
  PetscCall(ProblemWidth(s->problem, &width));
  PetscCall(ProblemIsUnsymmetric(s->problem, &unsymmetric));
  const Forecast forecast = ForecastByWidth(s->problem->size, width.separator, PETSC_TRUE);

  PetscCall(FrontalMemoryLimit(NULL, AUTO, &forecast, &most_bytes));
  PetscCall(Reduce(ProblemComm(s->problem), 1, MPIU_REAL, MPIU_MIN, &most_bytes));
  *cost = CostOfDirect(s->problem->size, &forecast, PETSC_TRUE, ACCURACY_DIRECT);
  cost->set_up *= share * (unsymmetric ? unsymmetric_penalty : 1.0);
  cost->iteration *= share;
  cost->analysis = width.separator > 0.0 ? share * WorkOfDissection(width.edges) : 0.0;
  if (forecast.bytes > most_bytes) *cost = (Cost){.set_up = INFINITE_WORK};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Price(Selection *s, Forecast forecast, Symmetry symmetry)
{
  s->direct.forecast = forecast;
  s->direct.cost     = CostOfDirect(s->problem->size, &forecast, Truth(symmetry), ACCURACY_DIRECT);
  return FrontalMemoryLimit(s->selector->team, s->request->own.max_memory, &forecast, &s->direct.most_bytes);
}

PetscErrorCode PriceAnalysis(Selection *s)
{
  const Analysis *analysis = &s->direct.analysis;

  return Price(s, AnalysisForecast(analysis, &s->problem->whole, ROBUSTPC_PRECISION_SINGLE), analysis->symmetry);
}

PetscErrorCode AnalyseDirect(Selection *s)
{
  DirectEstimate *d = &s->direct;
  Equilibration  *equilibration;

  PetscFunctionBegin;
  if (d->analysis.tree) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SelectionJoinTeam(s));
  PetscCall(ProblemEquilibration(s->problem, &equilibration));
  PetscCall(AnalysisCreate(&s->problem->whole, &s->request->shared.options.preparation, equilibration, &d->earlier,
                           &d->earlier_order, s->request->shared.options.reuse ? &s->selector->order : NULL,
                           &d->analysis, &d->order));
  PetscCall(AnalysisDestroy(&d->earlier));
  PetscCall(TransformDestroy(&d->earlier_order));
  PetscCall(PriceAnalysis(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The analysis is a good part of the cost, so it is put off where the width of a mesh shows that there is a budget in
   any case. */
PetscErrorCode EstimateDirect(Selection *s, PetscBool decisive)
{
  Equilibration   *equilibration;
  CompressedGraph *graph;
  PetscBool        may_win;

  PetscFunctionBegin;
  if (s->direct.analysis.tree) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SelectionJoinTeam(s));
  PetscCall(ProblemEquilibration(s->problem, &equilibration));
  PetscCall(EquilibrationGraph(&s->problem->whole, equilibration, &graph));
  PetscCall(Price(s, ForecastByWidth(s->problem->size, graph->separator, Truth(equilibration->symmetry)),
                  equilibration->symmetry));
  s->direct.cost.analysis = WorkOfDissection(graph->edges);
  if (!decisive) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal assured = (graph->separator < graph->width ? assured_share : 1.0) * DirectWork(s);

  PetscCall(IncompleteMayWin(s, assured - 0.5 * s->direct.cost.analysis, &may_win));
  if (graph->separator == 0.0 || !may_win) PetscCall(AnalyseDirect(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the ranks cannot share one, the estimate must do. */
PetscErrorCode PriceDirect(Selection *s, Candidate *c)
{
  const PetscReal share = SharedOver(ProblemRanks(s->problem) * s->request->own.threads);

  PetscFunctionBegin;
  c->priced = PETSC_TRUE;
  if (ProblemRanks(s->problem) > 1 && !DirectIsShared(s)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AnalyseDirect(s));
  c->next        = s->direct.cost;
  c->next.set_up = DirectFits(s) ? share * c->next.set_up : INFINITE_WORK;
  c->next.iteration *= share;
  PetscCall(SetupLogRemark(s->log, "by its analysis, a direct factorization would take the work of %.0f products",
                           InProducts(s->problem->size, s->direct.cost.set_up)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectEstimateInherit(DirectEstimate *d, Solver *solver)
{
  const FrontalFactors *factors = solver ? FrontalOf(solver->factors) : NULL;

  if (!solver || (!factors && !d->analysis.tree)) return PETSC_SUCCESS;
  d->earlier        = AnalysisShare(factors ? &factors->analysis : &d->analysis);
  d->earlier_order  = solver->transform;
  solver->transform = (Transform){0};
  return AnalysisDestroy(&d->analysis);
}

PetscErrorCode DirectEstimateDestroy(DirectEstimate *d)
{
  PetscFunctionBegin;
  PetscCall(AnalysisDestroy(&d->analysis));
  PetscCall(AnalysisDestroy(&d->earlier));
  PetscCall(TransformDestroy(&d->order));
  PetscCall(TransformDestroy(&d->earlier_order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal DirectWork(const Selection *s)
{
  return WorkToFirstSolution(&s->direct.cost) * SharedOver(s->request->own.threads);
}

PetscBool DirectFits(const Selection *s)
{
  const PetscReal most_entries = SelectionMostEntries(s);

  if (s->direct.analysis.tree && most_entries > 0.0 && s->direct.forecast.entries > most_entries) return PETSC_FALSE;
  return Truth(compressed_share * s->direct.forecast.bytes <= s->direct.most_bytes);
}

PetscErrorCode IncompleteMayWin(Selection *s, PetscReal direct, PetscBool *may)
{
  MatrixProperties properties;
  PetscReal        nonzeros = s->problem->size.entries;

  PetscFunctionBegin;
  PetscCall(ProblemProperties(s->problem, &properties));
  if (!s->selector->team) PetscCall(ProblemNonzeros(s->problem, &nonzeros));
  *may = Truth(BudgetAgainst(direct).work >=
               LeastWorkOfIncomplete(s->problem->size, nonzeros, Truth(properties.dominance), properties.symmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only rank 0 could try incomplete factors of the whole matrix first. */
PetscBool DirectIsShared(const Selection *s)
{
  const Request  *r       = s->request;
  const PetscReal entries = s->problem->size.entries;

  if (r->shared.sharing.parallel != ROBUSTPC_PARALLEL_AUTO || RulesOutDirect(r) ||
      !EquilibrationSuitsTeam(&r->shared.options.preparation))
    return PETSC_FALSE;
  return Truth(entries > r->shared.sharing.gather_limit ||
               (entries > worth_sharing && (r->scope == SELECT_DIRECT || !PrefersIncomplete(r))));
}
