/* Creates multifrontal factors, and applies them: the singletons, and a sweep each way through the fronts. */
#include "methods/frontal/stored.h"
#include "methods/frontal/distribute_entries.h"
#include "methods/frontal/null_pivots.h"
#include "base/machine.h"
#include "sparse/permutation.h"

/* Single precision serves only rows whose sizes lie between this and its reciprocal, so that products neither overflow
   nor vanish. */
static const PetscReal least_in_single = 1e-12;

static void DivideBorder(const Border *border, DiagonalUse use, ptrdiff_t count, PetscScalar *x)
{
  for (PetscInt k = 0; k < border->leading + border->trailing; k++)
    for (ptrdiff_t c = 0; c < count; c++) x[BorderRow(border, k) * count + c] /= PivotShare(use, border->pivots[k]);
}

/* The transpose of a Hermitian operator is its conjugate. */
static void ConjugateInner(ApplyMode mode, const FrontSweep *sweep)
{
  for (ptrdiff_t i = 0; mode == APPLY_TRANSPOSE && sweep->fronts->symmetry == SYMMETRY_HERMITIAN &&
                        i < sweep->fronts->tree->n * sweep->count;
       i++)
    sweep->x[i] = PetscConj(sweep->x[i]);
}

static PetscErrorCode Sweep(const FrontalFactors *f, FrontSweep *sweep)
{
  if (!f->columns.values) return f->kernels->sweep(sweep);
  ColumnsSweep(&f->columns, sweep);
  return PETSC_SUCCESS;
}

static PetscErrorCode Solve(Factors *factors, ApplyMode mode, PetscInt count, PetscScalar *X)
{
  const FrontalFactors *f         = factors->data;
  const PetscBool       transpose = Truth(mode == APPLY_TRANSPOSE);
  const int             lower = transpose && !f->fronts.symmetry, upper = !transpose && !f->fronts.symmetry;
  const DiagonalUse use   = mode == APPLY_LEFT ? DIAGONAL_LEFT : mode == APPLY_RIGHT ? DIAGONAL_RIGHT : DIAGONAL_WHOLE;
  const DiagonalUse share = f->absolute ? use | DIAGONAL_ABSOLUTE : use;

  FrontSweep sweep = {.fronts   = &f->fronts,
                      .side     = lower,
                      .diagonal = share,
                      .x        = X + (ptrdiff_t)f->border.leading * count,
                      .count    = count,

                      .work = f->work};

  PetscFunctionBegin;
  if (mode != APPLY_RIGHT) BorderSolve(&f->border, transpose, transpose, count, X);
  DivideBorder(&f->border, share, count, X);
  ConjugateInner(mode, &sweep);
  if (mode != APPLY_RIGHT) SweepKeepOwn(&sweep);
  if (mode != APPLY_RIGHT) PetscCall(Sweep(f, &sweep));
  sweep.back     = PETSC_TRUE;
  sweep.side     = upper;
  sweep.diagonal = mode == APPLY_RIGHT ? share : DIAGONAL_SKIP;
  if (mode != APPLY_LEFT) PetscCall(Sweep(f, &sweep));
  if (mode != APPLY_LEFT) SweepKeepOwn(&sweep);
  PetscCall(TeamReduce(f->fronts.mapping.workforce.team, (PetscInt64)f->fronts.tree->n * count, MPIU_SCALAR, MPIU_SUM,
                       sweep.x));
  ConjugateInner(mode, &sweep);
  if (mode != APPLY_LEFT) BorderSolve(&f->border, Truth(!transpose), transpose, count, X);
  PetscCall(PetscLogFlops((use == DIAGONAL_WHOLE ? 4.0 : 2.0) * (PetscReal)count * f->own_entries /
                          SidesOf(f->fronts.symmetry)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  PetscFunctionBegin;
  if (x != b) PetscCall(PetscArraycpy(x, b, factors->n));
  if (factors->n) PetscCall(Solve(factors, mode, 1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeRoom(FrontalFactors *f, PetscInt columns)
{
  PetscFunctionBegin;
  if (columns <= f->work_columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrayResize(FrontSweepWork(&f->fronts, columns), &f->work));
  f->work_columns = columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyColumns(Factors *factors, ApplyMode mode, PetscInt count, PetscScalar *X)
{
  PetscFunctionBegin;
  PetscCall(MakeRoom(factors->data, count));
  PetscCall(Solve(factors, mode, count, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Factors *factors, PetscViewer viewer)
{
  const FrontalFactors *f     = factors->data;
  const FrontTally     *tally = &f->fronts.tally;

  PetscFunctionBegin;
  if (f->columns.values)
    PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "factored column by column, without fronts\n"));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "%" PetscInt_FMT " fronts of up to %" PetscInt_FMT " rows, and %" PetscInt_FMT " singletons\n",
    f->fronts.tree->count, tally->largest, f->border.leading + f->border.trailing));
  PetscCall(PetscViewerASCIIPrintf(
    viewer, "%" PetscInt_FMT " pivots delayed, %" PetscInt_FMT " of order 2; %" PetscInt_FMT " tiles of low rank\n",
    tally->delayed, tally->pairs, tally->compressed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Factors *factors)
{
  FrontalFactors *f    = factors->data;
  Scratch        *kept = &f->fronts.tree->kept.block;

  PetscFunctionBegin;
  PetscCall(PetscFree(kept->bytes));
  *kept = f->fronts.block;
  PetscCall(PetscFree(f->columns.values));
  PetscCall(AnalysisDestroy(&f->analysis));
  PetscCall(BorderDestroy(&f->border));
  PetscCall(MappingDestroy(&f->fronts.mapping));
  PetscCall(ArenaDestroy(&f->fronts.arena));
  PetscCall(PetscFree(f->fronts.front));
  PetscCall(PetscFree(f->work));
  PetscCall(PetscFree(factors->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const FactorsOps ops = {
  .apply = Apply, .apply_columns = ApplyColumns, .view = View, .destroy = Destroy, .has_halves = PETSC_TRUE};

FrontalFactors *FrontalOf(const Factors *factors)
{
  return factors && factors->ops == &ops ? factors->data : NULL;
}

PetscErrorCode FrontalEnsureFronts(FrontalFactors *f)
{
  PetscFunctionBegin;
  if (!f->columns.values) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ColumnsToFronts(&f->columns, &f->fronts));
  f->work_columns = 0;
  PetscCall(MakeRoom(f, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The symmetry under which the eigenvalues are real. */
static const Symmetry real_spectrum = PetscDefined(USE_COMPLEX) ? SYMMETRY_HERMITIAN : SYMMETRY_PLAIN;

void FrontalUseAbsolute(Factors *factors, PetscBool absolute)
{
  FrontalFactors *f = factors->data;

  f->absolute         = Truth(absolute && factors->symmetric && f->analysis.symmetry == real_spectrum);
  factors->indefinite = Truth(!f->absolute && f->fronts.tally.negative > 0 && f->fronts.tally.negative < factors->n);
}

void FrontalKeepNullPivots(Factors *factors, PetscBool keep)
{
  FrontalFactors *f = factors->data;

  if (keep != f->keeps_null_pivots) NullPivotsExchange(&f->fronts);
  f->keeps_null_pivots = keep;
}

PetscBool FrontalInertia(const FrontalFactors *f, PetscInt inertia[3])
{
  PetscBool real = PETSC_TRUE;

  for (PetscInt k = 0; k < f->border.leading + f->border.trailing; k++)
    real = Truth(real && PetscImaginaryPart(f->border.pivots[k]) == 0.0);
  inertia[0] = f->fronts.tally.negative;
  inertia[1] = f->zeros;
  inertia[2] = f->border.n - inertia[0] - inertia[1];
  return Truth(f->exact && real && f->analysis.symmetry == real_spectrum && !f->analysis.rescaled &&
               !f->border.first.count && !f->border.last.count);
}

/* Replaces this rank's counts and findings by those of the whole team. */
static PetscErrorCode Agree(const Team *team, FrontTally *tally, Diagnosis *diagnosis)
{
  FrontTally *parts;

  PetscFunctionBegin;
  if (!team) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DiagnosisReduce(team->comm, diagnosis));
  PetscCall(PetscMalloc1(team->size, &parts));
  PetscCallMPI(MPI_Allgather(tally, sizeof(*tally), MPI_BYTE, parts, sizeof(*tally), MPI_BYTE, team->comm));
  *tally = (FrontTally){0};
  for (PetscMPIInt r = 0; r < team->size; r++) FrontTallyAdd(tally, &parts[r]);
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunKernels(FrontalFactors *f, FrontInput input, Diagnosis *diagnosis)
{
  Csr own = {0};

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(f->fronts.tree->count, &f->fronts.front));
  if (input.A->team && f->fronts.tree->n) PetscCall(DistributeEntries(&input, &f->fronts, &own));
  if (input.A->team) input.A = &own;
  const FloatingState  callers = FlushDenormals();
  const PetscErrorCode error   = f->kernels->eliminate(&input, &f->fronts, diagnosis);
  FloatingStateRestore(callers);
  PetscCall(error);
  PetscCall(CsrDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateFronts(FrontalFactors *f, const FrontInput *input, RobustPCPrecision precision,
                                      Diagnosis *diagnosis)
{
  const PetscInt n    = f->fronts.tree->n;
  const Team    *team = input->A->team;
  Diagnosis      part = DiagnosisEmpty();
  PetscInt       s    = 0;

  PetscFunctionBegin;
  while (s < n && input->row_size[s] > least_in_single && input->row_size[s] < 1.0 / least_in_single) s++;
  f->kernels = precision == ROBUSTPC_PRECISION_SINGLE && s == n ? &front_kernelsInSingle : &front_kernelsInDouble;
  if (input->again) PetscCall(ColumnsFactor(input, &f->fronts, &f->columns, &part));
  if (f->columns.values) f->kernels = &front_kernelsInDouble;
  else PetscCall(RunKernels(f, *input, &part));
  f->own_entries = f->fronts.tally.entries;
  PetscCall(Agree(team, &f->fronts.tally, &part));
  if (f->fronts.tally.cancelled > input->most_cancelled) DiagnosisFail(&part, FAILURE_UNSTABLE, -1);
  if (!part.failure) PetscCall(NullPivotsFind(input, &f->fronts, &part));
  DiagnosisRenumber(&part, NULL, f->border.leading);
  DiagnosisMerge(diagnosis, &part);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalFactor(const Csr *A, const Controls *controls, const FrontalOrder *order, Factors **factors,
                             Diagnosis *diagnosis)
{
  const Analysis  *analysis = order->analysis;
  const Transform *t        = order->transform;
  const PetscInt   n = A->m, leading = analysis->leading;
  PetscInt        *rows, *slot, negative = 0;
  PetscReal       *row_size;
  PetscBool        holds;
  FrontalFactors  *f;

  PetscFunctionBegin;
  PetscCall(PetscNew(&f));
  *f = (FrontalFactors){.analysis = AnalysisShare(analysis),
                        .border   = {.n = n, .leading = leading, .trailing = analysis->trailing},
                        .fronts   = {.tree = analysis->tree, .symmetry = analysis->symmetry},
                        .droptol  = controls->droptol};
  PetscCall(FactorsCreate(&ops, n, f, factors));
  PetscCall(MappingCreate(analysis->tree, &(Workforce){A->team, order->threads}, Truth(controls->droptol > 0.0),
                          &f->fronts.mapping));
  PetscCall(PetscMalloc3(n + 1, &rows, n, &slot, n + 1, &row_size));
  for (PetscInt k = 0; k < n; k++) {
    rows[k]                       = Permuted(t->rows, k);
    slot[Permuted(t->columns, k)] = k - leading;
  }
  PetscCall(BorderCreate(A, t, slot, order->threads, &f->border, row_size, &holds));
  diagnosis->largest_entry = diagnosis->inverse_pivot = 0.0;
  f->outdated                                         = Truth(!holds);
  if (holds) BorderFinish(&f->border, &controls->guard, row_size, &negative, diagnosis);
  else DiagnosisFail(diagnosis, FAILURE_UNSTABLE, -1);
  FrontInput input = {.A              = A,
                      .rows           = rows + leading,
                      .slot           = slot,
                      .row_scale      = n ? t->row_scale + leading : NULL,
                      .column_scale   = n ? t->column_scale + leading : NULL,
                      .row_size       = row_size + leading,
                      .guard          = controls->guard,
                      .droptol        = controls->droptol,
                      .again          = analysis->renewed,
                      .solves         = analysis->solves,
                      .most_entries   = order->limits.entries - diagnosis->entries,
                      .most_bytes     = order->limits.bytes / TeamSize(A->team),
                      .most_cancelled = order->limits.cancelled};
  f->exact_zeros   = diagnosis->replaced_pivots;
  if (!diagnosis->failure) PetscCall(EliminateFronts(f, &input, controls->precision, diagnosis));
  if (diagnosis->entries > order->limits.entries) DiagnosisFail(diagnosis, FAILURE_BUDGET, -1);
  f->fronts.tally.negative += negative;
  f->exact_zeros += f->fronts.tally.exact_zeros;
  f->zeros = diagnosis->replaced_pivots;
  PetscCall(MakeRoom(f, 1));
  (*factors)->symmetric =
    Truth(analysis->symmetry && !analysis->rescaled && !f->border.first.count && !f->border.last.count);
  PetscCall(PetscFree3(rows, slot, row_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
