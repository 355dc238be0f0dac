/* Multilevel Crout: what one level defers, the next prepares anew and eliminates. All levels end up in one pair of
   triangles. */
#include "methods/iluc/multilevel.h"
#include "levels/dense.h"
#include "analyze/ordering.h"
#include "sparse/permutation.h"

/* A level that eliminates less than one row in `least_gain` has stalled. That loosens the next one's bounds by these
   factors, until after `most_stalls` one takes any pivot: so the work stays linear, at some cost in stability. */
static const PetscInt  least_gain = 5, most_stalls = 4;
static const PetscReal looser_growth = 3.0, looser_pivots = 0.3;
/* A dense level may hold so many times the entries of S, and a few more: it spends memory on the surest pivoting. */
static const PetscReal dense_if_full = 3.0, dense_if_stalled = 20.0, dense_if_small = 100.0;

typedef struct {
  Controls             controls;
  MultilevelParameters parameters;
  Triangles            t;
} Multilevel;

/* A dense LU serves where it fits, and S is small or full enough for it to cost little more. Symmetry is worth more
   than that. */
static PetscBool SuitsDense(const Multilevel *ml, PetscBool stalled)
{
  const PetscReal m = (PetscReal)ml->t.S.m, budget = ml->parameters.crout.budget;
  const PetscReal entries = TrianglesEntries(&ml->t) + (ml->t.symmetric ? (PetscReal)ml->t.U.count : 0.0);

  if ((budget > 0.0 && entries + m * (m - 1.0) > budget) || (ml->t.symmetric && !stalled)) return PETSC_FALSE;
  if (ml->controls.lfil >= 0 && ml->t.S.m - 1 > ml->controls.lfil) return PETSC_FALSE;
  return Truth(m * m <= (stalled ? dense_if_stalled : dense_if_full) * (PetscReal)ml->t.S.count + dense_if_small);
}

static PetscErrorCode NextLevel(Multilevel *ml, PetscBool stalled, Diagnosis *diagnosis)
{
  const PetscBool dense       = SuitsDense(ml, stalled);
  Preparation     preparation = {.scaling  = ROBUSTPC_SCALING_AUTO,
                                 .matching = stalled ? ROBUSTPC_MATCHING_ON : ROBUSTPC_MATCHING_AUTO,
                                 .ordering = MATORDERINGNATURAL};
  Transform       step;
  Csr             B;

  PetscFunctionBegin;
  if (ml->parameters.reorder && !dense)
    PetscCall(PetscStrncpy(preparation.ordering, ORDERING_FILL_REDUCING, sizeof(preparation.ordering)));
  PetscCall(TransformCreate(&ml->t.S, &preparation, &step));
  PetscCall(TransformMatrix(&step, &ml->t.S, PETSC_FALSE, &B));
  if (!TransformIsSymmetric(&step)) PetscCall(TrianglesBreakSymmetry(&ml->t));
  PetscCall(TrianglesFollow(&ml->t, &step));
  PetscCall(TransformDestroy(&step));
  PetscCall(TrianglesPush(&ml->t, dense ? DenseEliminate : CroutEliminate, &B, &ml->controls, &ml->parameters.crout,
                          diagnosis));
  PetscCall(CsrDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultilevelFactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                                Diagnosis *diagnosis)
{
  Multilevel       ml    = {.controls = *controls, .parameters = *(const MultilevelParameters *)parameters};
  CroutParameters *crout = &ml.parameters.crout;
  PetscInt         size = B->m, stalls = 0;

  PetscFunctionBegin;
  PetscCall(TrianglesCreate(B, controls->symmetric, &ml.t));
  PetscCall(TrianglesPush(&ml.t, CroutEliminate, B, controls, crout, diagnosis));
  crout->relaxation = 0.0;
  while (!controls->partial && ml.t.S.m > 0 && !diagnosis->failure) {
    const PetscBool stalled = Truth(ml.t.S.m > size - size / least_gain - 1);

    if (stalled) {
      const PetscBool last = Truth(++stalls >= most_stalls);

      crout->growth_bound *= last ? 0.0 : looser_growth;
      crout->pivot_threshold *= last ? 0.0 : looser_pivots;
    }
    size = ml.t.S.m;
    PetscCall(NextLevel(&ml, stalled, diagnosis));
  }
  if (crout->budget > 0.0 && TrianglesEntries(&ml.t) > crout->budget) DiagnosisFail(diagnosis, FAILURE_BUDGET, -1);
  if (!diagnosis->failure) PetscCall(TrianglesFinish(&ml.t, factors, diagnosis));
  else {
    /* The step that failed has left its row, in the numbering of its level. */
    if (diagnosis->failed_row >= 0) diagnosis->failed_row = Permuted(ml.t.map.rows, ml.t.pivot_row[ml.t.steps]);
    if (diagnosis->replaced_pivots) diagnosis->replaced_row = ml.t.pivot_row[diagnosis->replaced_row];
  }
  PetscCall(TrianglesDestroy(&ml.t));
  PetscFunctionReturn(PETSC_SUCCESS);
}
