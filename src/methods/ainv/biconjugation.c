/* Incomplete biconjugation, left-looking (Benzi and Tuma; Chow's Algorithm 3.1.1):

     z_i = e_i;   for j < i:  z_i -= (t_j z_i / t_j z_j) z_j,

   where t_j is row j of B, or z_j^H B in the stabilized form; and the same for W with B^T. Only a row of B that meets
   an entry of z_i can give a multiplier, so each entry, once it is large enough to keep, puts the rows of its column in
   a queue, and no other j is looked at. */
#include "methods/ainv/panel.h"
#include "sparse/largest.h"
#include "base/progress.h"
#include "base/threads.h"

/* A plain pivot is raised to this many times the largest entry dropped from its column. More is stabler and less
   accurate. */
static const PetscReal pivot_margin = 4.0;
/* Factors are spoiled once the largest entry kept times the largest dropped exceeds this; a lower bound starts again
   more often. */
static const PetscReal most_error = 100.0;
/* The shift with which they start again, relative to the row. More is stabler and less accurate. */
static const PetscReal restart_shift = 0.02;

typedef struct {
  Ainv       *ainv;
  Accumulator z, t;
  Queue       queue;
  /* What the columns of the present node have in common; it has no `value` if nodes are not used. */
  Panel          panel;
  PetscInt       kept, *place; /* the entries of z that have been large enough */
  unsigned char *noted;        /* marks them */
  PetscReal      least;        /* what is large enough: droptol at first, more once lfil entries are larger */
  PetscReal     *scratch;
  PetscReal      shift;                   /* of the diagonal, relative to the rows */
  PetscReal      most_dropped, most_kept; /* the largest entries so far */
  Diagnosis      diagnosis;
  /* A thread's own copies, which hold its part of the columns: */
  AinvSide side;
  Basis    basis;
  char     padding[128]; /* keeps threads off each other's cache lines */
} Conjugation;

/* Unmarks all places, and forgets those that have become too small, and all but the lfil largest. */
static void Prune(Conjugation *c)
{
  PetscInt large = 0;

  for (PetscInt p = 0; p < c->kept; p++) {
    const PetscInt l = c->place[p];

    c->noted[l]     = 0;
    c->place[large] = l;
    large += !(PetscAbsScalar(c->z.value[l]) <= c->ainv->controls->droptol);
  }
  c->kept = KeepLargest(large, c->ainv->controls->lfil, c->place, c->z.value, c->scratch);
}

static void RaiseBar(Conjugation *c)
{
  PetscReal smallest = PETSC_MAX_REAL;

  Prune(c);
  for (PetscInt p = 0; p < c->kept; p++) {
    c->noted[c->place[p]] = 1;
    smallest              = PetscMin(smallest, PetscAbsScalar(c->z.value[c->place[p]]));
  }
  if (c->kept == c->ainv->controls->lfil) c->least = PetscMax(c->least, smallest);
}

static ALWAYS_INLINE void Notice(Conjugation *c, const AinvSide *side, PetscInt l, PetscInt j, PetscInt i)
{
  if (c->noted[l] | (PetscAbsScalar(c->z.value[l]) <= c->least)) return;
  c->noted[l]         = 1;
  c->place[c->kept++] = l;
  if (!c->ainv->dense[l]) QueueRows(&c->queue, side, l, j, i);
}

/* z_i -= multiplier z_j */
static void Subtract(Conjugation *c, const AinvSide *side, PetscScalar multiplier, PetscInt j, PetscInt i)
{
  const SparseVector z_j  = CsrRow(&side->factor, j);
  const PetscInt     lfil = c->ainv->controls->lfil;

  AccumulatorAdd(&c->z, j, -multiplier);
  AccumulatorAXPY(&c->z, -multiplier, z_j.count, z_j.index, z_j.value);
  Notice(c, side, j, j, i);
  for (PetscInt p = 0; p < z_j.count; p++) Notice(c, side, z_j.index[p], j, i);
  if (lfil >= 0 && c->kept / 2 > lfil) RaiseBar(c);
}

/* The paper's update, which drops at once. */
static void SubtractAndDrop(Conjugation *c, const AinvSide *side, PetscScalar multiplier, PetscInt j, PetscInt i)
{
  const SparseVector z_j = CsrRow(&side->factor, j);

  for (PetscInt p = 0; p <= z_j.count; p++) {
    const PetscInt l = p < z_j.count ? z_j.index[p] : j;

    AccumulatorAdd(&c->z, l, -multiplier * (p < z_j.count ? z_j.value[p] : 1.0));
    if (PetscAbsScalar(c->z.value[l]) <= c->least) c->z.value[l] = 0.0;
    Notice(c, side, l, j, i);
  }
}

/* Leaves z_i in c->z, and the places to keep in c->place. A fill limit also bounds the number of updates. */
static void Conjugate(Conjugation *c, const Basis *basis, PetscInt i)
{
  const Controls *controls  = c->ainv->controls;
  const PetscBool published = c->ainv->parameters->published;
  PetscInt64      budget    = controls->lfil < 0 || published
                                ? i
                                : MOST_UPDATES * (PetscInt64)controls->lfil + CsrRowLength(basis->side->columns, i);

  c->kept  = 0;
  c->least = controls->droptol;
  AccumulatorAdd(&c->z, i, 1.0);
  const Panel *panel = &c->panel;
  if (panel->value && i == panel->first + panel->width) PanelConjugate(&c->panel, basis, controls, i);
  const PetscInt done = panel->count ? panel->first - 1 : -1;
  for (PetscInt p = panel->width; panel->value && p < panel->count; p++) {
    AccumulatorAdd(&c->z, panel->place[p], panel->value[panel->place[p]][i - panel->first]);
    Notice(c, basis->side, panel->place[p], done, i);
  }
  QueueRows(&c->queue, basis->side, i, done, i);
  for (PetscInt j; (j = QueuePop(&c->queue)) >= 0;) {
    const PetscScalar multiplier = budget > 0 ? RowTimes(&basis->tests, j, &c->z) / basis->pivot[j] : 0.0;

    if (PetscAbsScalar(multiplier) * basis->largest[j] <= (published ? 0.0 : c->least)) continue;
    (published ? SubtractAndDrop : Subtract)(c, basis->side, multiplier, j, i);
    budget--;
  }
  Prune(c);
}

/* Stores the entries to keep as column i, and leaves them alone in c->z. Gives the size of the largest other. */
static PetscErrorCode StoreColumn(Conjugation *c, Basis *basis, PetscInt i, PetscReal *dropped)
{
  Csr *factor = &basis->side->factor;

  PetscFunctionBegin;
  PetscCall(CsrReserve(factor, c->kept));
  basis->largest[i] = 1.0;
  for (PetscInt p = 0; p < c->kept; p++) {
    PetscScalar *value = &c->z.value[c->place[p]];

    CsrAppend(factor, c->place[p], *value);
    basis->largest[i] = PetscMax(basis->largest[i], PetscAbsScalar(*value));
    *value            = 0.0;
  }
  CsrEndRow(factor, i);
  *dropped = 0.0;
  for (PetscInt p = 1; p < c->z.count; p++) *dropped = PetscMax(*dropped, PetscAbsScalar(c->z.value[c->z.index[p]]));
  AinvLoadColumn(factor, i, &c->z);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* t_i = z_i^H B, with dropping. */
static PetscErrorCode StoreTest(Conjugation *c, Basis *basis, PetscInt i)
{
  const Controls *controls = c->ainv->controls;
  const Csr      *B        = basis->side->rows;
  Csr            *tests    = &basis->tests;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < c->z.count; p++) {
    const PetscInt l = c->z.index[p];

    if (l == i || !c->ainv->dense[l]) AccumulatorAddRow(&c->t, PetscConj(c->z.value[l]), B, l);
  }
  AccumulatorDrop(&c->t, controls->droptol,
                  controls->lfil < 0 || controls->lfil > B->m / 4 ? -1 : 2 * controls->lfil + CsrRowLength(B, i), &i,
                  c->scratch);
  PetscCall(AccumulatorStore(&c->t, tests, i));
  if (c->t.count >= SEARCH_RATIO)
    PetscCall(PetscSortIntWithScalarArray(c->t.count, tests->col + tests->start[i], tests->val + tests->start[i]));
  AccumulatorClear(&c->t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plain pivot that is smaller than the error which dropping has put into it means nothing, and dividing by it would
   spread that error, so it is raised to that size. The pivots of Z are those of the preconditioner, and are the ones to
   be reported. */
static PetscErrorCode AddColumn(Conjugation *c, Basis *basis, PetscInt i)
{
  Ainv           *ainv    = c->ainv;
  const Csr      *B       = basis->side->rows;
  const PetscReal size    = CsrRowSize(B, i);
  PetscScalar    *pivot   = &basis->pivot[i];
  Diagnosis       aside   = DiagnosisEmpty();
  PetscReal       dropped = 0.0;

  PetscFunctionBegin;
  Conjugate(c, basis, i);
  PetscCall(StoreColumn(c, basis, i, &dropped));
  if (ainv->stabilized) PetscCall(StoreTest(c, basis, i));
  *pivot = ainv->stabilized ? Energy(B, &c->z) : RowTimes(B, i, &c->z);
  if (c->shift > 0.0) *pivot += c->shift * size * Sign(CsrEntry(B, i, i));
  AccumulatorClear(&c->z);
  (void)GuardPivot(&ainv->controls->guard, size, i, pivot, basis->pivot == ainv->pivot ? &c->diagnosis : &aside);
  DiagnosisFail(&c->diagnosis, aside.failure, i);
  const PetscReal error = PetscMin(pivot_margin * dropped, 1.0) * size;
  if (!ainv->stabilized && !ainv->parameters->published && PetscAbsScalar(*pivot) < error)
    *pivot = Sign(*pivot) * error;
  c->most_dropped = PetscMax(c->most_dropped, dropped);
  c->most_kept    = PetscMax(c->most_kept, basis->largest[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the entries kept magnify those dropped so much that the factors are mostly error. Only the first attempt is
   given up. */
static PetscBool IsSpoiled(const Conjugation *c)
{
  return Truth(c->shift == 0.0 && !c->ainv->parameters->published &&
               c->ainv->controls->guard.shift_type == MAT_SHIFT_INBLOCKS &&
               c->most_dropped * c->most_kept > most_error);
}

static PetscErrorCode AddColumns(Conjugation *c, PetscInt first, PetscInt end, PetscBool tell)
{
  PetscFunctionBegin;
  c->panel.first = first;
  c->panel.width = 0;
  for (PetscInt i = first; i < end && !c->diagnosis.failure && !IsSpoiled(c); i++) {
    if (tell) PetscCall(ProgressAtRow(i, c->ainv->n));
    PetscCall(AddColumn(c, &c->basis, i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPart(void *workers, int thread)
{
  Conjugation *c = (Conjugation *)workers + thread;

  return AddColumns(c, c->ainv->part[thread], c->ainv->part[thread + 1], PETSC_FALSE);
}

/* Moves the rows from `first` to `end` - 1, which are all that `part` has, to the end of A. */
static PetscErrorCode AppendRows(const Csr *part, PetscInt first, PetscInt end, Csr *A)
{
  PetscFunctionBegin;
  PetscCall(CsrReserve(A, part->count));
  for (PetscInt i = first; i < end; i++) A->start[i + 1] = A->count + part->start[i + 1];
  for (PetscInt p = 0; p < part->count; p++) CsrAppend(A, part->col[p], part->val[p]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first worker takes over what another has found. */
static PetscErrorCode TakePart(Conjugation *c, int thread)
{
  const Conjugation *other = c + thread;
  const PetscInt    *part  = c->ainv->part + thread;

  PetscFunctionBegin;
  PetscCall(AppendRows(&other->side.factor, part[0], part[1], &c->side.factor));
  if (c->ainv->stabilized) PetscCall(AppendRows(&other->basis.tests, part[0], part[1], &c->basis.tests));
  DiagnosisMerge(&c->diagnosis, &other->diagnosis);
  c->most_dropped = PetscMax(c->most_dropped, other->most_dropped);
  c->most_kept    = PetscMax(c->most_kept, other->most_kept);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Threads find the columns of their parts, and then the first those of the separators. */
static PetscErrorCode FindFactor(Conjugation *c, int workers, AinvSide *side, PetscScalar *pivot)
{
  const Ainv *ainv = c->ainv;
  PetscReal  *largest;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ainv->n, &largest));
  PetscCall(CsrDestroy(&side->factor));
  for (Conjugation *w = c; w < c + workers; w++) {
    w->side  = *side;
    w->basis = (Basis){.side = &w->side, .tests = CsrBorrow(side->rows), .pivot = pivot, .largest = largest};
    w->shift = c->shift;
    if (w > c) w->diagnosis = DiagnosisEmpty();
    PetscCall(CsrCreate(ainv->n, ainv->n, side->rows->count, &w->side.factor));
    if (ainv->stabilized) PetscCall(CsrCreate(ainv->n, ainv->n, side->rows->count, &w->basis.tests));
  }
  if (workers > 1) PetscCall(ThreadsRun(workers, AddPart, c));
  for (int thread = 1; thread < workers; thread++) PetscCall(TakePart(c, thread));
  PetscCall(AddColumns(c, workers > 1 ? ainv->part[workers] : 0, ainv->n, PETSC_TRUE));
  side->factor = CsrTake(&c->side.factor);
  for (Conjugation *w = c; w < c + workers; w++) {
    PetscCall(CsrDestroy(&w->side.factor));
    PetscCall(CsrDestroy(&w->basis.tests));
  }
  PetscCall(PetscFree(largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConjugationCreate(Ainv *ainv, Conjugation *c)
{
  const PetscInt n = ainv->n;

  PetscFunctionBegin;
  *c = (Conjugation){.ainv = ainv};
  PetscCall(AccumulatorCreate(n, &c->z));
  PetscCall(AccumulatorCreate((ainv->stabilized ? n : 0), &c->t));
  PetscCall(QueueCreate(n, &c->queue));
  /* A panel reads a row whole, which a dense one would make quadratic. */
  if (ainv->parameters->nodes && !ainv->parameters->published && n > 0 && !memchr(ainv->dense, 1, (size_t)n))
    PetscCall(PanelCreate(n, &c->panel));
  PetscCall(PetscCalloc3(n, &c->place, n, &c->noted, (2 * (size_t)n), &c->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConjugationDestroy(Conjugation *c)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(c->place, c->noted, c->scratch));
  PetscCall(QueueDestroy(&c->queue));
  PetscCall(PanelDestroy(&c->panel));
  PetscCall(AccumulatorDestroy(&c->t));
  PetscCall(AccumulatorDestroy(&c->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Spoiled factors are replaced by those of B with a slightly heavier diagonal, whose inverse decays faster. */
PetscErrorCode AinvBiconjugate(Ainv *ainv)
{
  const int    workers = PetscMax(ainv->threads, 1);
  Conjugation *c;
  PetscScalar *other_pivot;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(workers, &c, ainv->n, &other_pivot));
  for (int thread = 0; thread < workers; thread++) PetscCall(ConjugationCreate(ainv, &c[thread]));
  for (;; c->shift = restart_shift) {
    c->diagnosis = *ainv->diagnosis;
    for (PetscInt s = 0; s < ainv->sides; s++)
      PetscCall(FindFactor(c, workers, &ainv->side[s], s ? other_pivot : ainv->pivot));
    if (!IsSpoiled(c)) break;
  }
  *ainv->diagnosis       = c->diagnosis;
  ainv->diagnosis->shift = PetscMax(c->diagnosis.shift, c->shift);
  for (int thread = 0; thread < workers; thread++) PetscCall(ConjugationDestroy(&c[thread]));
  PetscCall(PetscFree2(c, other_pivot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
