/* Incomplete factors on one rank. The first parameters follow from the kind of matrix. A rejection earns more fill
   while there is room for it, and after that a larger diagonal (Chow 5.1).  */
#include "methods/frontal/frontal.h"
#include "select/direct_estimate.h"
#include "select/incomplete.h"
#include "verify/stability.h"

/* The first tolerance: with a dominant diagonal; for a symmetric matrix, where fill costs half; and otherwise. */
static const PetscReal dominant_droptol = 2e-2, symmetric_droptol = 3e-3, general_droptol = 1e-2;
/* Nearly all that a diffusion operator drops goes to its diagonal, which halves the exponent by which the iterations
   grow. */
static const PetscReal diffusive_relaxation = 0.97;
/* The share of its estimated pivot that a weak row gets. More is stabler, and further from the matrix. */
static const PetscReal saddle_regularization = 0.05;
/* A pivot below this share of its row and column waits for the next level. */
static const PetscReal usual_pivot_threshold = 0.01;
/* The tolerance of the next attempt, over that of the last, which about doubles the fill. */
static const PetscReal more_fill = 0.3;
/* The first shift of the diagonal, and its growth up to the size of the row. */
static const PetscReal first_shift = 0.1, shift_growth = 3.0;
/* A probe that leaves this share of its residual has made no progress. */
static const PetscReal no_progress = 0.3;
/* Without max_fill, factors may have this many times the entries of the matrix, and nearly exact ones the second
   number of entries. */
static const PetscReal default_fill = 30.0, default_entries = 2e7;
/* Nearly exact factors stand in for a direct factorization that cannot be had, if that would take at most so many
   operations for each entry of the matrix, as in two dimensions. */
static const PetscReal thin_operations = 2000.0;

/* A kept pattern has no room for entries that were zero, so it is given up if their share passes this. */
static const PetscReal new_nonzeros = 0.01;
/* At their peak incomplete factors take this many bytes an entry: in their rows and columns, and as arrays grow. */
static const PetscReal bytes_per_entry = 3.0 * (sizeof(PetscScalar) + sizeof(PetscInt));

typedef struct {
  Incomplete incomplete;
  PetscReal  room;        /* the entries that the options and the memory allow */
  PetscBool  over_budget; /* the budget stopped the last attempt, and not the memory */
  PetscBool  unstable;
  PetscReal  nonzeros; /* of the matrix for which the pattern was found */
} Ilu;

static PetscBool IsThin(const Selection *s, const Candidate *c)
{
  return Truth(c->strategy == &fallback_ilu_strategy &&
               s->direct.forecast.operations <= thin_operations * s->problem->size.entries);
}

static PetscErrorCode FindRoom(const Selection *s, const Candidate *c, PetscReal *room)
{
  const Extent size = s->problem->size;
  PetscReal    free;

  PetscFunctionBegin;
  *room = SelectionMostEntries(s) > 0.0
            ? SelectionMostEntries(s)
            : PetscMax(default_fill * size.entries, IsThin(s, c) ? default_entries : size.rows);
  PetscCall(FrontalMemoryLimit(NULL, s->request->own.max_memory, &(Forecast){.bytes = bytes_per_entry * *room}, &free));
  *room = PetscMin(*room, free / bytes_per_entry);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is not `auto` holds in every attempt. */
static void Obey(const Request *request, FactorParameters *p)
{
  const Controls *controls = &request->shared.options.controls;

  p->droptol         = ValueOr(controls->droptol, p->droptol);
  p->zero_pivot      = ValueOr(controls->guard.zero_pivot, USUAL_ZERO_PIVOT);
  p->pivot_threshold = ValueOr(request->own.pivot_threshold, p->pivot_threshold);
  p->growth_bound    = ValueOr(request->own.growth_bound, p->growth_bound);
  p->relaxation      = ValueOr(request->own.relaxation, p->relaxation);
  p->regularization  = ValueOr(request->own.regularization, p->regularization);
  p->precision       = controls->precision;
  if (controls->lfil != AUTO_LFIL) p->lfil = controls->lfil;
  if (controls->guard.diagonal_shift > 0.0) p->diagonal_shift = controls->guard.diagonal_shift;
  if (p->precision == ROBUSTPC_PRECISION_AUTO)
    p->precision = p->droptol > 0.0 ? ROBUSTPC_PRECISION_SINGLE : ROBUSTPC_PRECISION_DOUBLE;
}

/* Relaxed factors overshoot, which only a Krylov method corrects. Deferral may end in a level that is not symmetric, so
   definite factors regularize their weak rows instead; and so does an interior, whose deferred rows would swell the
   interface. */
static PetscErrorCode ChooseFirst(Selection *s, Candidate *c)
{
  const Request    *request  = s->request;
  const PetscBool   smoother = Truth(request->own.purpose == ROBUSTPC_PURPOSE_SMOOTHER);
  const PetscBool   definite = Truth(request->own.purpose == ROBUSTPC_PURPOSE_DEFINITE);
  FactorParameters *p        = &c->parameters;
  Equilibration    *equilibration;
  MatrixProperties  matrix;

  PetscFunctionBegin;
  PetscCall(SelectionJoinTeam(s));
  PetscCall(ProblemEquilibration(s->problem, &equilibration));
  PetscCall(ProblemProperties(s->problem, &matrix));
  *p = (FactorParameters){.lfil = -1, .pivot_threshold = definite ? 0.0 : usual_pivot_threshold};
  if (matrix.dominance || (smoother && request->inner)) p->droptol = dominant_droptol;
  else if (IsThin(s, c)) p->droptol = nearly_exact_droptol;
  else p->droptol = matrix.symmetric && !equilibration->weak ? symmetric_droptol : general_droptol;
  p->droptol *= PetscPowRealInt(more_fill, request->slow_solves);
  if (matrix.dominance == DOMINANCE_DIFFUSIVE && !smoother && !request->inner) p->relaxation = diffusive_relaxation;
  if ((equilibration->weak && definite) || (matrix.constrained && request->shared.options.preparation.last))
    p->regularization = saddle_regularization;
  Obey(request, p);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Against a direct factorization that fits. A single try is all that there is, and so has no budget. */
static PetscErrorCode Estimate(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  const PetscBool preferred = PrefersIncomplete(s->request);

  PetscFunctionBegin;
  if (ProblemRanks(s->problem) > 1 || RulesOutDirect(s->request) || !AllowsIterative(s->request))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EstimateDirect(s, Truth(!preferred)));
  PetscCall(IncompleteMayWin(s, DirectWork(s), applies));
  *applies = Truth(DirectFits(s) && (*applies || preferred));
  if (!*applies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetupLogRemark(s->log, "a direct factorization would take the work of %s%.0f products with the matrix",
                           s->direct.analysis.tree ? "" : "about ", InProducts(s->problem->size, DirectWork(s))));
  *budget = BudgetAgainst(preferred ? 0.5 * INFINITE_WORK : DirectWork(s));
  if (preferred || s->request->own.max_tries == 1) budget->work = INFINITE_WORK;
  if (!preferred) c->next = s->direct.cost;
  PetscCall(ChooseFirst(s, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a direct factorization is ruled out, or does not fit. */
static PetscErrorCode EstimateFallback(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  const Candidate *last     = &s->selector->candidate;
  const Forecast  *forecast = &s->direct.forecast;

  PetscFunctionBegin;
  if (ProblemRanks(s->problem) > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EstimateDirect(s, PETSC_FALSE));
  *applies = Truth(RulesOutDirect(s->request) || !DirectFits(s) ||
                   (last->accuracy && last->diagnosis.failure == FAILURE_BUDGET));
  if (!*applies) PetscFunctionReturn(PETSC_SUCCESS);
  if (!RulesOutDirect(s->request))
    PetscCall(SetupLogRemark(s->log, "a direct factorization would have fill %.1f and need %.0f MB, which does not fit",
                             (double)(forecast->entries / s->problem->size.entries),
                             ceil(1e-6 * (double)forecast->bytes)));
  PetscCall(ChooseFirst(s, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A part of a split has one attempt, and the caller verifies the whole. */
static PetscErrorCode EstimatePart(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  *applies     = PETSC_TRUE;
  budget->work = s->request->most_work;
  return ChooseFirst(s, c);
}

static void Describe(Selection *s, const Candidate *c)
{
  const FactorParameters *p       = &c->parameters;
  const Factors          *factors = c->solver->factors;
  char                   *text    = s->entry.text;

  LogPrintf(text, "droptol %.3g", (double)p->droptol);
  if (p->lfil >= 0) LogPrintf(text, ", lfil %" PetscInt_FMT, p->lfil);
  if (p->diagonal_shift > 0.0) LogPrintf(text, ", diagonal_shift %.3g", (double)p->diagonal_shift);
  if (p->relaxation > 0.0) LogPrintf(text, ", relaxation %.3g", (double)p->relaxation);
  if (p->regularization > 0.0) LogPrintf(text, ", regularization %.3g", (double)p->regularization);
  if (factors)
    LogPrintf(text, "; fill %.2f in %d levels, for the work of %.0f products",
              (double)(c->diagnosis.entries / PetscMax(s->problem->size.entries, 1.0)), (int)factors->levels.count,
              InProducts(s->problem->size, c->cost.set_up));
  else if (c->diagnosis.failure != FAILURE_BUDGET) LogPrintf(text, "; the factors break down");
  else LogPrintf(text, ((const Ilu *)c->data)->over_budget ? "; too much fill" : "; the factors do not fit");
}

static PetscErrorCode Build(Selection *s, const Budget *budget, Candidate *c)
{
  Ilu             *ilu        = c->data;
  Incomplete      *incomplete = &ilu->incomplete;
  const Diagnosis *found      = &c->diagnosis;
  MatrixProperties matrix;

  PetscFunctionBegin;
  PetscCall(SelectionProvideSolver(s, c));
  PetscCall(ProblemProperties(s->problem, &matrix));
  PetscCall(FindRoom(s, c, &ilu->room));
  const PetscReal affordable = EntriesForWork(s->problem->size, budget->work, matrix.symmetric);

  incomplete->most_entries = PetscMin(ilu->room, affordable);
  incomplete->most_updates = budget->work < INFINITE_WORK ? UpdatesForWork(budget->work) : 0.0;
  PetscCall(IncompletePrepare(s, c, incomplete));
  PetscCall(IncompleteFactor(s, c, incomplete, PETSC_FALSE));
  c->cost          = CostOfIncomplete(s->problem->size, found->failure ? incomplete->most_entries : found->entries,
                                      incomplete->symmetric);
  ilu->over_budget = Truth(found->failure == FAILURE_BUDGET && affordable < ilu->room);
  ilu->unstable    = IncompleteIsUnstable(found);
  PetscCall(ProblemNonzeros(s->problem, &ilu->nonzeros));
  s->tries++;
  Describe(s, c);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first budget came from an estimate. The analysis, which is now due in any case, may show that it was too low. */
static PetscErrorCode ReviseBudget(Selection *s, Budget *budget, Candidate *c)
{
  PetscFunctionBegin;
  PetscCall(AnalyseDirect(s));
  LogPrintf(s->entry.text, "; a direct factorization needs %.0f products more",
            InProducts(s->problem->size, DirectWork(s)));
  budget->work += BudgetAgainst(DirectWork(s)).work - BudgetAgainst(budget->alternative).work;
  budget->alternative = DirectWork(s);
  c->next             = s->direct.cost;
  c->assessment.accepted =
    Truth(!c->diagnosis.failure && AssessmentMeets(&c->assessment, LimitsOf(s->request, budget, c)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Verify(Selection *s, Budget *budget, Candidate *c)
{
  ProbedSolver subject = {c->solver, &s->problem->whole};
  Probe        probe;

  PetscFunctionBegin;
  if (!c->diagnosis.failure) {
    PetscCall(IncompleteBeginProbe(&subject, &probe));
    PetscCall(VerifyByProbe(s, &probe, budget, c));
    if (probe.stationary) ((Ilu *)c->data)->unstable = Truth(c->assessment.forecast == PETSC_MAX_REAL);
  }
  if (!c->assessment.accepted && budget->work < INFINITE_WORK && !s->direct.analysis.tree)
    PetscCall(ReviseBudget(s, budget, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VerifyPart(Selection *s, Budget *budget, Candidate *c)
{
  c->assessment.accepted = Truth(!c->diagnosis.failure);
  return PETSC_SUCCESS;
}

/* A next attempt costs at least as much again. The last try is kept for a direct factorization, if there is one. */
static const char *Escalate(Selection *s, const Budget *budget, Candidate *c)
{
  const Ilu             *ilu     = c->data;
  const FactorParameters last    = c->parameters;
  const PetscBool        crowded = Truth(c->diagnosis.failure == FAILURE_BUDGET);
  FactorParameters      *p       = &c->parameters;

  if (s->tries + (budget->alternative < INFINITE_WORK) >= s->request->own.max_tries ||
      budget->work <= 2.0 * c->cost.set_up)
    return NULL;
  if (ilu->over_budget) return "larger budget";
  if (crowded) p->lfil = (PetscInt)PetscMax(0.5 * (ilu->room / PetscMax(s->problem->size.rows, 1.0) - 1.0), 0.0);
  else if (p->lfil < 0) p->droptol = IsNearlyExact(p) ? 0.0 : more_fill * p->droptol;
  Obey(s->request, p);
  if (crowded) return p->lfil != last.lfil ? "less fill" : NULL;
  if (p->droptol != last.droptol) return "more fill";
  if (ilu->unstable || c->assessment.last > no_progress)
    p->diagonal_shift = PetscClipInterval(shift_growth * p->diagonal_shift, first_shift, 1.0);
  Obey(s->request, p);
  return p->diagonal_shift != last.diagonal_shift ? "larger diagonal" : NULL;
}

/* Under the old transform and parameters; with reuse, on the old pattern too. A solver's refinement will tell whether
   exact factors still are. */
static PetscErrorCode Refactor(Selection *s, Candidate *c, PetscBool *accepted)
{
  const Request *request = s->request;
  const Ilu     *ilu     = c->data;
  ProbedSolver   subject = {c->solver, &s->problem->whole};
  Probe          probe;
  PetscReal      nonzeros;

  PetscFunctionBegin;
  *accepted = Truth(request->slow_solves == c->slow_solves &&
                    (c->strategy == &fallback_ilu_strategy || AllowsIterative(request)));
  if (!*accepted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SelectionJoinTeam(s));
  PetscCall(ProblemNonzeros(s->problem, &nonzeros));
  *accepted = Truth(nonzeros <= (1.0 + new_nonzeros) * ilu->nonzeros);
  if (*accepted && ilu->incomplete.symmetric)
    PetscCall(TransformKeepsSymmetry(&c->solver->transform, subject.A, 0, 0, SYMMETRY_PLAIN, accepted));
  if (!*accepted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IncompleteFactor(s, c, &ilu->incomplete, request->shared.options.reuse));
  Describe(s, c);
  *accepted = Truth(c->solver->factors && !c->diagnosis.replaced_pivots &&
                    (ilu->unstable || !IncompleteIsUnstable(&c->diagnosis)));
  if (*accepted && request->scope != SELECT_PART &&
      !(request->own.purpose == ROBUSTPC_PURPOSE_SOLVER && c->parameters.droptol == 0.0)) {
    PetscCall(IncompleteBeginProbe(&subject, &probe));
    PetscCall(
      AssessNewValues(&probe, Truth(request->own.purpose == ROBUSTPC_PURPOSE_SMOOTHER), &c->assessment, accepted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Adapt(Candidate *c, RobustPCPurpose purpose)
{
  const Factors *factors = c->solver->factors;

  return Truth(purpose != ROBUSTPC_PURPOSE_SMOOTHER && c->purpose != ROBUSTPC_PURPOSE_SMOOTHER &&
               (purpose != ROBUSTPC_PURPOSE_DEFINITE || (factors->symmetric && !factors->indefinite)));
}

#define ILU_OPERATIONS .data_size = sizeof(Ilu), .build = Build, .refactor = Refactor, .adapt = Adapt

const Strategy ilu_strategy = {"ilu", ILU_OPERATIONS, .estimate = Estimate, .verify = Verify, .escalate = Escalate};
const Strategy fallback_ilu_strategy = {"fallback ilu", ILU_OPERATIONS, .estimate = EstimateFallback, .verify = Verify,
                                        .escalate = Escalate};
const Strategy unverified_ilu_strategy = {"part", ILU_OPERATIONS, .estimate = EstimatePart, .verify = VerifyPart};
