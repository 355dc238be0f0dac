/* Creates multifrontal factors, and applies them: the singletons, and a sweep each way through the fronts. */
#include "methods/frontal/stored.h"
#include "methods/frontal/null_pivots.h"
#include "methods/frontal/team_solve.h"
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

static PetscErrorCode Solve(Factors *factors, ApplyMode mode, PetscInt count, PetscScalar *X)
{
  FrontalFactors *f         = factors->data;
  const PetscBool transpose = Truth(mode == APPLY_TRANSPOSE);

  PetscFunctionBegin;
  if (factors->team) PetscFunctionReturn(TeamSolve(f, mode, count, X));
  if (mode != APPLY_RIGHT) BorderSolve(&f->border, transpose, transpose, count, X);
  DivideBorder(&f->border, FrontalDiagonalUse(f, mode), count, X);
  PetscCall(FrontalSweep(f, mode, count, X + (ptrdiff_t)f->border.leading * count));
  if (mode != APPLY_LEFT) BorderSolve(&f->border, Truth(!transpose), transpose, count, X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  PetscFunctionBegin;
  if (x != b) PetscCall(PetscArraycpy(x, b, factors->n));
  if (factors->n || factors->team) PetscCall(Solve(factors, mode, 1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeRoom(FrontalFactors *f, PetscInt columns)
{
  PetscFunctionBegin;
  if (columns <= f->work_columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrayResize(FrontSweepWork(&f->fronts, columns) + (f->fronts.tree->share ? TeamSolveWork(f, columns) : 0),
                        &f->work));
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
    (PetscInt)f->fronts.tree->cost.fronts, tally->largest, f->border.leading + f->border.trailing));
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
  if (!f->fronts.tree->share) PetscCall(MappingDestroy(&f->fronts.mapping));
  PetscCall(AnalysisDestroy(&f->analysis));
  PetscCall(BorderDestroy(&f->border));
  PetscCall(TeamBorderDestroy(&f->team_border));
  PetscCall(PetscSFDestroy(&f->fronts.names));
  PetscCall(PetscFree(f->fronts.guest));
  PetscCall(PetscFree(f->fronts.turns));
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
  factors->indefinite = Truth(!f->absolute && f->fronts.tally.negative > 0 && f->fronts.tally.negative < f->border.n);
}

void FrontalKeepNullPivots(Factors *factors, PetscBool keep)
{
  FrontalFactors *f = factors->data;

  if (keep != f->keeps_null_pivots) NullPivotsExchange(&f->fronts);
  f->keeps_null_pivots = keep;
}

PetscBool FrontalInertia(const FrontalFactors *f, PetscInt inertia[3])
{
  inertia[0] = f->fronts.tally.negative;
  inertia[1] = f->zeros;
  inertia[2] = f->border.n - inertia[0] - inertia[1];
  return Truth(f->exact && f->real_border && f->analysis.symmetry == real_spectrum && !f->analysis.rescaled &&
               !f->coupled);
}

/* Replaces this rank's counts and findings by those of the whole team, and slots by their names. */
static PetscErrorCode Agree(Fronts *fronts, Diagnosis *diagnosis)
{
  const Team *team   = fronts->mapping.workforce.team;
  PetscInt   *rows[] = {&diagnosis->pivot_row, &diagnosis->replaced_row, &diagnosis->failed_row};
  FrontTally *tally  = &fronts->tally, *parts;

  PetscFunctionBegin;
  if (!team) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(rows); k++)
    if (*rows[k] >= 0) *rows[k] = NameOf(fronts, *rows[k]);
  PetscCall(DiagnosisReduce(team->comm, diagnosis));
  PetscCall(PetscMalloc1(team->size, &parts));
  PetscCallMPI(MPI_Allgather(tally, sizeof(*tally), MPI_BYTE, parts, sizeof(*tally), MPI_BYTE, team->comm));
  *tally = (FrontTally){0};
  for (PetscMPIInt r = 0; r < team->size; r++) FrontTallyAdd(tally, &parts[r]);
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunKernels(FrontalFactors *f, const FrontInput *input, Diagnosis *diagnosis)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(f->fronts.tree->count, &f->fronts.front));
  if (f->fronts.mapping.tops) PetscCall(PetscCalloc1(f->fronts.tree->count, &f->fronts.turns));
  const FloatingState  callers = FlushDenormals();
  const PetscErrorCode error   = f->kernels->eliminate(input, &f->fronts, diagnosis);
  FloatingStateRestore(callers);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateFronts(FrontalFactors *f, const FrontInput *input, RobustPCPrecision precision,
                                      Diagnosis *diagnosis)
{
  const PetscInt n    = f->fronts.tree->n;
  const Team    *team = f->fronts.mapping.workforce.team;
  Diagnosis      part = DiagnosisEmpty();
  PetscInt       s    = 0;

  PetscFunctionBegin;
  while (s < n && input->row_size[s] > least_in_single && input->row_size[s] < 1.0 / least_in_single) s++;
  PetscBool in_range = Truth(s == n);
  PetscCall(TeamAll(team, &in_range));
  f->kernels = precision == ROBUSTPC_PRECISION_SINGLE && in_range ? &front_kernelsInSingle : &front_kernelsInDouble;
  if (input->again) PetscCall(ColumnsFactor(input, &f->fronts, &f->columns, &part));
  if (f->columns.values) f->kernels = &front_kernelsInDouble;
  else PetscCall(RunKernels(f, input, &part));
  f->own_entries = f->fronts.tally.entries;
  PetscCall(Agree(&f->fronts, &part));
  if (f->fronts.tally.cancelled > input->most_cancelled) DiagnosisFail(&part, FAILURE_UNSTABLE, -1);
  if (!part.failure) PetscCall(NullPivotsFind(input, &f->fronts, &part));
  if (!team) DiagnosisRenumber(&part, NULL, f->border.leading);
  DiagnosisMerge(diagnosis, &part);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One factorization under way. */
typedef struct {
  const Csr          *A;
  const Controls     *controls;
  const FrontalOrder *order;
  FrontalFactors     *f;
  PetscInt            negative; /* pivots of the border */
  Diagnosis          *diagnosis;
} Factorization;

/* After the border, for an input that has only its matrix and its arrays. */
static PetscErrorCode FactorFronts(const Factorization *run, PetscBool holds, FrontInput *input)
{
  const FrontalLimits *limits = &run->order->limits;

  PetscFunctionBegin;
  run->f->outdated = Truth(!holds);
  if (!holds) DiagnosisFail(run->diagnosis, FAILURE_UNSTABLE, -1);
  run->f->exact_zeros   = run->diagnosis->replaced_pivots;
  input->guard          = run->controls->guard;
  input->droptol        = run->controls->droptol;
  input->again          = run->order->analysis->renewed;
  input->solves         = run->order->analysis->solves;
  input->most_entries   = limits->entries - run->diagnosis->entries;
  input->most_bytes     = limits->bytes / TeamSize(run->A->team);
  input->most_cancelled = limits->cancelled;
  if (!run->diagnosis->failure) PetscCall(EliminateFronts(run->f, input, run->controls->precision, run->diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool PivotsAreReal(const Border *border)
{
  for (PetscInt k = 0; k < border->leading + border->trailing; k++)
    if (PetscImaginaryPart(border->pivots[k]) != 0.0) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode FactorAlone(Factorization *run)
{
  const Transform *t = run->order->transform;
  FrontalFactors  *f = run->f;
  const PetscInt   n = run->A->m, leading = f->border.leading;
  PetscInt        *rows, *slot;
  PetscReal       *row_size;
  PetscBool        holds;

  PetscFunctionBegin;
  PetscCall(MappingCreate(f->fronts.tree, NULL, &(Workforce){NULL, run->order->threads}, Truth(f->droptol > 0.0),
                          &f->fronts.mapping));
  PetscCall(PetscMalloc3(n + 1, &rows, n, &slot, n + 1, &row_size));
  for (PetscInt k = 0; k < n; k++) {
    rows[k]                       = Permuted(t->rows, k);
    slot[Permuted(t->columns, k)] = k - leading;
  }
  PetscCall(BorderCreate(run->A, t, slot, run->order->threads, &f->border, row_size, &holds));
  if (holds) BorderFinish(&f->border, &run->controls->guard, row_size, &run->negative, run->diagnosis);
  f->coupled     = Truth(f->border.first.count || f->border.last.count);
  f->real_border = PivotsAreReal(&f->border);
  PetscCall(FactorFronts(run, holds,
                         &(FrontInput){.A            = run->A,
                                       .rows         = rows + leading,
                                       .slot         = slot,
                                       .row_scale    = n ? t->row_scale + leading : NULL,
                                       .column_scale = n ? t->column_scale + leading : NULL,
                                       .row_size     = row_size + leading}));
  PetscCall(PetscFree3(rows, slot, row_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorInTeam(Factorization *run)
{
  const Csr       *A     = run->A;
  const Transform *t     = run->order->transform;
  FrontalFactors  *f     = run->f;
  const TreeShare *share = f->fronts.tree->share;
  TeamInput        input = {.A = A, .row_scale = t->row_scale};
  OwnEntries       own   = {0};
  PetscBool        holds;

  PetscFunctionBegin;
  f->fronts.mapping = share->mapping;
  PetscCall(PetscMalloc3(t->n, &input.row_size, A->m + 1, &input.column_scale, A->m, &input.column_slot));
  PetscCall(PetscArraycpy(input.column_scale + FirstRow(A), t->column_scale, t->n));
  PetscCall(TeamShare(A->team, MPIU_REAL, input.column_scale));
  PetscCall(TeamRowsToColumns(A->team, share->pairing, share->slot, input.column_slot));
  PetscCall(
    TeamBorderCreate(&input, share, &run->controls->guard, &f->team_border, &holds, &run->negative, run->diagnosis));
  f->coupled     = Truth(f->team_border.halo[0].sf || f->team_border.halo[1].sf);
  f->real_border = PivotsAreReal(&f->team_border.own);
  PetscCall(TeamAll(A->team, &f->real_border));
  if (holds && !run->diagnosis->failure) PetscCall(DistributeEntries(&input, &f->fronts, &own));
  PetscCall(PetscFree3(input.row_size, input.column_scale, input.column_slot));
  PetscCall(FactorFronts(run, holds,
                         &(FrontInput){.A            = &own.A,
                                       .rows         = own.rows,
                                       .slot         = own.slot,
                                       .row_scale    = own.ones,
                                       .column_scale = own.ones,
                                       .row_size     = own.row_size,
                                       .row_length   = own.row_length}));
  PetscCall(OwnEntriesDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalFactor(const Csr *A, const Controls *controls, const FrontalOrder *order, Factors **factors,
                             Diagnosis *diagnosis)
{
  const Analysis *analysis = order->analysis;
  const Border    border   = {.n = AllRows(A), .leading = analysis->leading, .trailing = analysis->trailing};
  FrontalFactors *f;

  PetscFunctionBegin;
  PetscCall(PetscNew(&f));
  *f                = (FrontalFactors){.analysis = AnalysisShare(analysis),
                                       .border   = border,
                                       .fronts   = {.tree = analysis->tree, .symmetry = analysis->symmetry},
                                       .droptol  = controls->droptol};
  Factorization run = {A, controls, order, f, 0, diagnosis};
  PetscCall(FactorsCreate(&ops, EndRow(A) - FirstRow(A), f, factors));
  (*factors)->team         = A->team;
  diagnosis->largest_entry = diagnosis->inverse_pivot = 0.0;
  PetscCall(A->team ? FactorInTeam(&run) : FactorAlone(&run));
  if (diagnosis->entries > order->limits.entries) DiagnosisFail(diagnosis, FAILURE_BUDGET, -1);
  f->fronts.tally.negative += run.negative;
  f->exact_zeros += f->fronts.tally.exact_zeros;
  f->zeros = diagnosis->replaced_pivots;
  PetscCall(MakeRoom(f, 1));
  (*factors)->symmetric = Truth(analysis->symmetry && !analysis->rescaled && !f->coupled);
  PetscFunctionReturn(PETSC_SUCCESS);
}
