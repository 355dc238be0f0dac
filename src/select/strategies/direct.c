/* A direct factorization by the multifrontal method. It starts in single precision, and compressed if its fronts are
   large. After a rejection it compresses less, or not at all, or takes double precision. The most careful attempt that
   the options and the memory allow needs no probe. */
#include "base/noise.h"
#include "dense/speed.h"
#include "methods/frontal/frontal.h"
#include "select/direct_estimate.h"

/* The usual tolerance of compression, which is chosen unasked only for this many operations an entry. With fewer it
   saves less than its further iterations cost. */
static const PetscReal usual_droptol = 1e-4, worth_compressing = 1000.0;
/* Compression that has saved all but this share of the operations is made this much finer, before it is given up. */
static const PetscReal great_saving = 0.25, finer = 0.01;
/* Single precision is given up at once when more pivots than this are lost in it: GMRES needs an iteration or two for
   each. */
static const PetscInt most_cancelled = 6;
/* Where tiny pivots multiply up beyond all precision, the matrix is as good as singular, and pivots up to this count as
   zero. */
static const PetscReal negligible_pivot = 1e-10;
/* Below this many operations the speed of the BLAS does not matter. */
static const PetscReal little_work = 1e9;

/* The most that symmetric pivoting can ask. */
static const PetscReal strict_threshold = 0.5;
/* Who asks for a solver usually has several right-hand sides; until the solves tell, so many are assumed. */
static const PetscReal usual_solves = 8.0;
/* Kept scalings are given up once the pivots that they delay have made the operations grow so much. */
static const PetscReal most_growth = 1.5;

/* Or the memory so much, beyond so many bytes for each pivot that was delayed before, and for so many more. */
static const PetscReal most_memory_growth = 3.0, delay_bytes = 1e3, spare_delays = 100.0;

typedef struct {
  FrontalReport    report;
  FactorParameters needed; /* what escalation has come to; its droptol is 1 if there was none */
  /* Of the last factorization that kept nothing: */
  PetscReal operations;
  PetscInt  null_pivots;
  PetscBool unsymmetric;
} Direct;

static const FrontTally *TallyOf(const Candidate *c)
{
  return &((const Direct *)c->data)->report.tally;
}

static PetscBool Fits(const Selection *s, const FactorParameters *p)
{
  const Forecast  forecast     = AnalysisForecast(&s->direct.analysis, &s->problem->whole, p->precision);
  const PetscReal most_entries = SelectionMostEntries(s);

  if (p->droptol > 0.0) return Truth(forecast.least_bytes <= s->direct.most_bytes);
  return Truth(forecast.bytes <= s->direct.most_bytes && (most_entries == 0.0 || forecast.entries <= most_entries));
}

/* Of a factorization and the solves that it is expected to serve. */
static PetscReal WorkAt(const Selection *s, Accuracy accuracy)
{
  const PetscBool solver = Truth(s->request->own.purpose == ROBUSTPC_PURPOSE_SOLVER);
  const PetscReal solves = s->request->solves > 0.0 ? s->request->solves : solver ? usual_solves : 0.0;
  const Cost cost = CostOfDirect(s->problem->size, &s->direct.forecast, Truth(s->direct.analysis.symmetry), accuracy);

  return cost.set_up + solves * AppliesOfDirect(&cost, accuracy, solver) * cost.iteration;
}

/* The accuracy of least work that the request allows, and that fits. */
static Accuracy ChooseAccuracy(const Selection *s)
{
  const Request  *request  = s->request;
  const Forecast *forecast = &s->direct.forecast;
  Accuracy        accuracy = PetscMax(request->accuracy, ACCURACY_UNCOMPRESSED);

  if (request->scope == SELECT_ANY && request->shared.options.controls.droptol == 0.0)
    return PetscMax(accuracy, ACCURACY_EXACT);
  if (request->accuracy < ACCURACY_UNCOMPRESSED && forecast->operations >= worth_compressing * forecast->entries &&
      WorkAt(s, ACCURACY_DIRECT) <= WorkAt(s, accuracy))
    accuracy = ACCURACY_DIRECT;
  if (accuracy < ACCURACY_EXACT && WorkAt(s, ACCURACY_EXACT) < WorkAt(s, accuracy)) accuracy = ACCURACY_EXACT;
  return accuracy >= ACCURACY_EXACT && 2.0 * forecast->bytes > s->direct.most_bytes ? ACCURACY_UNCOMPRESSED : accuracy;
}

static FactorParameters ChooseFirst(const Selection *s)
{
  const Controls  *controls = &s->request->shared.options.controls;
  const Accuracy   accuracy = ChooseAccuracy(s);
  FactorParameters p        = {.precision       = controls->precision,
                               .zero_pivot      = ValueOr(controls->guard.zero_pivot, USUAL_ZERO_PIVOT),
                               .diagonal_shift  = controls->guard.diagonal_shift,
                               .pivot_threshold = accuracy == ACCURACY_STRICT ? strict_threshold : 0.0};

  if (p.precision == ROBUSTPC_PRECISION_AUTO)
    p.precision = accuracy >= ACCURACY_EXACT ? ROBUSTPC_PRECISION_DOUBLE : ROBUSTPC_PRECISION_SINGLE;
  if (!Fits(s, &p) || accuracy == ACCURACY_DIRECT) p.droptol = usual_droptol;
  p.droptol = ValueOr(controls->droptol, p.droptol);
  return p;
}

/* PCFRONTAL has nothing else, and fails if it does not fit. */
static PetscErrorCode Estimate(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  const char *const kinds[]  = {"L U", "L D L^T", "L D L^H"};
  const PetscBool   optional = Truth(s->request->scope == SELECT_ANY);
  DirectEstimate   *d        = &s->direct;

  PetscFunctionBegin;
  if (RulesOutDirect(s->request) || (optional && s->tries >= s->request->own.max_tries) ||
      (ProblemRanks(s->problem) > 1 && !DirectIsShared(s)))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (optional) PetscCall(EstimateDirect(s, PETSC_FALSE));
  if (!optional || DirectFits(s)) PetscCall(AnalyseDirect(s));
  *applies = Truth(!optional || DirectFits(s));
  if (!*applies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetupLogRemark(
    s->log, "analysis: %s%s by %s needs %.3g entries, %.3g operations and %.3g MB", kinds[d->analysis.symmetry],
    d->analysis.symmetry && d->analysis.rescaled ? " of the rescaled rows" : "", d->order.ordering,
    (double)d->forecast.entries, (double)d->forecast.operations, (double)(1e-6 * d->forecast.bytes)));
  c->parameters = ChooseFirst(s);
  s->tries++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next more careful parameters that the request allows and that fit, after an attempt with this tally. Compression
   is the suspect unless pivots were lost. */
static const char *Improve(const Selection *s, const Candidate *c, const FrontTally *tally, FactorParameters *better)
{
  const Controls         *asked = &s->request->shared.options.controls;
  const FactorParameters *last  = &c->parameters;
  const PetscBool         may_widen =
    Truth(asked->precision == ROBUSTPC_PRECISION_AUTO && last->precision == ROBUSTPC_PRECISION_SINGLE);
  const PetscBool may_keep   = Truth(IsAuto(asked->droptol) && last->droptol > 0.0);
  const PetscBool compressed = Truth(tally->compressed && !tally->cancelled);

  *better = *last;
  if (last->precision == ROBUSTPC_PRECISION_DOUBLE && c->diagnosis.failure == FAILURE_UNSTABLE &&
      IsAuto(asked->guard.zero_pivot) && last->zero_pivot < negligible_pivot) {
    better->zero_pivot = negligible_pivot;
    return "larger zero pivot";
  }
  if (may_widen && !compressed) better->precision = ROBUSTPC_PRECISION_DOUBLE;
  else if (!may_keep || !tally->compressed) return NULL;
  if (may_keep) better->droptol = 0.0;
  if (may_keep && (!Fits(s, better) || (compressed && tally->work < great_saving * s->direct.forecast.operations)) &&
      last->droptol > 1e3 * PETSC_MACHINE_EPSILON)
    better->droptol = finer * last->droptol;
  if (!Fits(s, better)) return NULL;
  return better->precision != last->precision ? "double precision"
         : better->droptol > 0.0              ? "less compression"
                                              : "no compression";
}

static const char *NextAttempt(const Selection *s, const Candidate *c, FactorParameters *better)
{
  const FrontalReport *report = &((const Direct *)c->data)->report;

  return report->outdated || c->diagnosis.failure == FAILURE_BUDGET ? NULL : Improve(s, c, &report->tally, better);
}

/* What the factors in the solver have cost, and what the next more accurate ones would. */
static void Price(Selection *s, Candidate *c)
{
  const Controls   *asked     = &s->request->shared.options.controls;
  const FrontTally *tally     = TallyOf(c);
  const PetscBool   symmetric = Truth(s->direct.analysis.symmetry),
                  wide        = FrontalIsInDouble(FrontalOf(c->solver->factors));
  const Forecast spent        = {.operations = tally->work, .entries = c->diagnosis.entries};

  FactorParameters next = c->parameters;

  if (!tally->compressed)
    c->accuracy = !wide ? ACCURACY_UNCOMPRESSED : next.pivot_threshold > 0.0 ? ACCURACY_STRICT : ACCURACY_EXACT;
  c->cost      = CostOfDirect(s->problem->size, &spent, symmetric, wide ? ACCURACY_EXACT : ACCURACY_UNCOMPRESSED);
  c->next      = CostOfDirect(s->problem->size, tally->compressed ? &s->direct.forecast : &spent, symmetric,
                         tally->compressed && !wide ? ACCURACY_UNCOMPRESSED : ACCURACY_EXACT);
  next.droptol = 0.0;
  if (!tally->compressed) next.precision = ROBUSTPC_PRECISION_DOUBLE;
  if (!Fits(s, &next) ||
      (tally->compressed ? !IsAuto(asked->droptol) : wide || asked->precision != ROBUSTPC_PRECISION_AUTO))
    c->next.set_up = INFINITE_WORK;
  LogPrintf(s->entry.text, "%s precision", wide ? "double" : "single");
  if (tally->compressed) LogPrintf(s->entry.text, ", compressed to %g", (double)c->parameters.droptol);
  LogPrintf(s->entry.text, "; %.3g entries in %.3g operations, for the work of %.0f products", (double)spent.entries,
            (double)spent.operations, InProducts(s->problem->size, c->cost.set_up));
}

static PetscErrorCode Factor(Selection *s, Candidate *c, PetscReal most_bytes)
{
  FactorOptions    options = FactorOptionsOf(s->request, &c->parameters);
  FrontalReport   *report  = &((Direct *)c->data)->report;
  FactorParameters better;
  FrontalLimits    limits = {SelectionMostEntries(s) > 0.0 ? SelectionMostEntries(s) : PETSC_MAX_REAL, most_bytes,
                          PETSC_INT_MAX};

  PetscFunctionBegin;
  c->accuracy                      = ACCURACY_DIRECT;
  options.controls.guard.threshold = c->parameters.pivot_threshold;
  if (Improve(s, c, &(FrontTally){.cancelled = 1}, &better) && better.precision != c->parameters.precision)
    limits.cancelled = most_cancelled;
  if (!Fits(s, &c->parameters)) DiagnosisFail(&c->diagnosis, FAILURE_BUDGET, -1);
  else
    PetscCall(
      FrontalFactorInto(c->solver, &s->problem->whole, &options, &s->direct.analysis, limits, report, &c->diagnosis));
  if (!c->diagnosis.failure) Price(s, c);
  else if (c->diagnosis.failure == FAILURE_BUDGET) {
    c->diagnosis.bytes_needed =
      PetscMax(AnalysisForecast(&s->direct.analysis, &s->problem->whole, c->parameters.precision).bytes,
               most_bytes < PETSC_MAX_REAL ? most_bytes : 0.0);
    LogPrintf(s->entry.text, "the factors do not fit");
  } else
    LogPrintf(s->entry.text,
              report->tally.cancelled > limits.cancelled ? "pivots are lost to rounding" : "the factors break down");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Selection *s, const Budget *budget, Candidate *c)
{
  Direct *direct = c->data;

  PetscFunctionBegin;
  PetscCall(SelectionProvideSolver(s, c));
  if (!s->entry.change) {
    PetscCall(ProblemForgetEquilibration(s->problem));
    PetscCall(SolverReset(c->solver));
    c->solver->transform = s->direct.order;
    s->direct.order      = (Transform){0};
  }
  PetscCall(Factor(s, c, s->direct.most_bytes));
  direct->needed =
    s->entry.change ? c->parameters : (FactorParameters){.precision = ROBUSTPC_PRECISION_SINGLE, .droptol = 1.0};
  direct->operations  = TallyOf(c)->work;
  direct->null_pivots = c->diagnosis.replaced_pivots;
  if (!s->direct.analysis.symmetry) PetscCall(ProblemIsUnsymmetric(s->problem, &direct->unsymmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Adapt(Candidate *c, RobustPCPurpose purpose)
{
  FrontalUseAbsolute(c->solver->factors, Truth(purpose == ROBUSTPC_PURPOSE_DEFINITE));
  return PETSC_TRUE;
}

/* Factors with which the iteration contracts have the inertia of the matrix. */
static PetscErrorCode Conclude(Selection *s, Candidate *c, PetscBool verified)
{
  const FrontTally *tally = TallyOf(c);
  FrontalFactors   *f     = FrontalOf(c->solver->factors);
  PetscInt          inertia[3];
  PetscBool         slow = PETSC_FALSE;

  PetscFunctionBegin;
  f->exact =
    Truth(!tally->compressed && c->diagnosis.shift + c->parameters.diagonal_shift == 0.0 &&
          (FrontalIsInDouble(f) || (verified && !tally->cancelled && DirectContracts(c->solver->first_residual))));
  (void)Adapt(c, s->request->own.purpose);
  FrontalKeepNullPivots(c->solver->factors, s->request->keeps_null_pivots);
  if (FrontalInertia(f, inertia))
    LogPrintf(s->entry.text,
              "; inertia: %" PetscInt_FMT " negative, %" PetscInt_FMT " zero, %" PetscInt_FMT " positive", inertia[0],
              inertia[1], inertia[2]);
  if (tally->work > little_work) PetscCall(BlasIsSlow(&slow));
  if (slow)
    PetscCall(SetupLogRemark(
      s->log, "the BLAS is slow: a tuned one, such as OpenBLAS, would make this set-up several times faster"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The right-hand side has smooth and rough parts, the same in any order, and lies in the range of a singular matrix. */
static PetscErrorCode RunProbe(Selection *s, Candidate *c)
{
  const FrontTally *tally   = TallyOf(c);
  ProbedSolver      subject = {c->solver, &s->problem->whole};
  const Team       *team    = subject.A->team;
  Probe             probe   = {.comm    = team ? team->comm : PETSC_COMM_SELF,
                               .n       = c->solver->transform.n,
                               .apply   = ProbeSolver,
                               .context = &subject};
  PetscScalar      *b;

  PetscFunctionBegin;
  PetscCall(ArrayCreate(probe.n, &b));
  for (PetscInt k = 0; k < probe.n; k++)
    b[k] = 1.0 + Noise(team ? team->layout->rstart + k : Permuted(c->solver->transform.rows, k));
  if (c->diagnosis.replaced_pivots) PetscCall(SolverMultiplyPrepared(c->solver, subject.A, b));
  PetscCall(ProbeBegin(&probe, &b));
  PetscCall(AssessDirect(&probe, s->direct.forecast.operations / PetscMax(tally->entries, 1.0), tally->cancelled,
                         &c->assessment));
  LogPrintf(s->entry.text, "; the probe is at %.0e after %d iterations", (double)c->assessment.last,
            (int)c->assessment.iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Verify(Selection *s, Budget *budget, Candidate *c)
{
  FactorParameters better;
  const PetscBool  last = Truth(!NextAttempt(s, c, &better));

  PetscFunctionBegin;
  c->assessment =
    (Assessment){.accepted = Truth(!c->diagnosis.failure && DirectIsEvidentlyGood(c->solver->first_residual))};
  if (c->diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (!c->assessment.accepted && !last) PetscCall(RunProbe(s, c));
  if (c->assessment.accepted || last) PetscCall(Conclude(s, c, c->assessment.accepted));
  if (last) c->assessment.accepted = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Escalate(Selection *s, const Budget *budget, Candidate *c)
{
  FactorParameters better;
  const char      *change = NextAttempt(s, c, &better);

  if (change) c->parameters = better;
  return change;
}

/* Whether the matrix looks symmetric again, after one that was not. */
static PetscErrorCode SymmetryIsBack(Selection *s, Direct *direct, PetscBool *back)
{
  const PetscBool was_unsymmetric = direct->unsymmetric;

  PetscFunctionBegin;
  direct->unsymmetric = PETSC_FALSE;
  if (!s->direct.analysis.symmetry) PetscCall(ProblemIsUnsymmetric(s->problem, &direct->unsymmetric));
  *back = Truth(was_unsymmetric && !direct->unsymmetric);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the old scaling, order and tree, and the care that was found to be needed. They are a guess, which is given up
   if it brings new null pivots or many delayed ones. Where those are without end, a limit on the memory finds that out
   early. */
static PetscErrorCode Refactor(Selection *s, Candidate *c, PetscBool *accepted)
{
  const FrontalFactors *old    = FrontalOf(c->solver->factors);
  const PetscReal       before = c->solver->first_residual, delayed = (PetscReal)old->fronts.tally.delayed;
  const PetscReal       workers = (PetscReal)(ProblemRanks(s->problem) * s->request->own.threads);
  Direct               *direct  = c->data;
  FactorParameters     *p       = &c->parameters, better;
  PetscBool             back    = PETSC_FALSE;

  PetscFunctionBegin;
  *accepted = PETSC_FALSE;

  PetscCall(SelectionJoinTeam(s));
  s->direct.analysis = AnalysisShare(&old->analysis);
  PetscCall(FactorsDestroy(&c->solver->factors));
  PetscCall(AnalysisRenew(&s->problem->whole, &c->solver->transform, &s->direct.analysis));
  /* Solves that have earned better factors are taken to go on. */
  s->direct.analysis.solves = s->request->same_matrix && s->request->solves > 1.0 ? PETSC_MAX_REAL : s->request->solves;
  PetscCall(SymmetryIsBack(s, direct, &back));
  if (back) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PriceAnalysis(s));
  *p         = ChooseFirst(s);
  p->droptol = PetscMin(p->droptol, direct->needed.droptol);
  if (direct->needed.precision == ROBUSTPC_PRECISION_DOUBLE) p->precision = ROBUSTPC_PRECISION_DOUBLE;
  const PetscReal bytes = AnalysisForecast(&s->direct.analysis, &s->problem->whole, p->precision).bytes;

  PetscCall(Factor(
    s, c,
    PetscMin(s->direct.most_bytes, workers * (most_memory_growth * bytes + delay_bytes * (spare_delays + delayed)))));
  if (c->diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
  if ((c->reused || !s->request->same_matrix) &&
      (c->diagnosis.replaced_pivots > direct->null_pivots ||
       (TallyOf(c)->delayed &&
        TallyOf(c)->work > most_growth * PetscMax(direct->operations, s->direct.forecast.operations))))
    PetscFunctionReturn(PETSC_SUCCESS);
  c->assessment.accepted = DirectIsEvidentlyGood(c->solver->first_residual);
  if (!c->assessment.accepted && NextAttempt(s, c, &better)) {
    PetscCall(RunProbe(s, c));
    *accepted = c->assessment.accepted;
  } else
    *accepted = Truth(DirectIsAsGood(c->solver->first_residual, before) || (s->request->same_matrix && !c->reused));
  if (*accepted) PetscCall(Conclude(s, c, c->assessment.accepted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Strategy direct_strategy = {"direct", sizeof(Direct), Estimate, Build, Verify, Escalate, Refactor, Adapt, NULL};
