/* The first choice, from the properties of the matrix. */
#include "prepare/ordering.h"
#include "prepare/saddle.h"
#include "robust/choice.h"
#include "robust/survey.h"
#include "sparse/events.h"

/* Prepares A for nearly exact factors, and counts the entries of the complete ones over those of A, up to `limit`. */
static PetscErrorCode CountFill(const Csr *A, const Preparation *preparation, const Graph *unmatched, PetscReal limit, Transform *prepared, PetscReal *fill,
                                PetscReal *work)
{
  const PetscReal entries = PetscMax((PetscReal)A->count, 1.0);
  Graph           graph   = *unmatched;
  PetscInt       *order;

  PetscFunctionBegin;
  PetscCall(TransformCreateUnordered(A, preparation, prepared));
  PetscCall(PetscLogEventBegin(RobustPC_Order, 0, 0, 0, 0));
  if (prepared->rows) PetscCall(GraphCreate(A, prepared->rows, &graph));
  PetscCall(OrderGraph(A, prepared->rows, &graph, preparation->ordering, &order));
  PetscCall(GraphCountFill(&graph, order, 0.5 * limit * entries, fill, work));
  if (prepared->rows) PetscCall(GraphDestroy(&graph));
  PetscCall(PetscLogEventEnd(RobustPC_Order, 0, 0, 0, 0));
  PetscCall(TransformPermute(prepared, order, order));
  PetscCall(PetscStrncpy(prepared->ordering, preparation->ordering, sizeof(prepared->ordering)));
  PetscCall(PetscFree(order));
  *fill = (2.0 * *fill + (PetscReal)A->m) / entries;
  *work /= entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseByGraph(const Csr *A, const Recipe *recipe, const Survey *survey, Choice *choice, Transform *prepared, const char **reason)
{
  const PetscReal cheap_fill = 2.0, cheap_work = 50.0, saddle_fill = 12.0, saddle_work = 2000.0, most_fill = 40.0;
  PetscReal       fill = PETSC_MAX_REAL, work = PETSC_MAX_REAL;
  PetscBool       thick, saddle               = PETSC_FALSE, symmetric;
  Graph           graph = {0};

  PetscFunctionBegin;
  PetscCall(SurveyIsThickMesh(A, &thick));
  if (!thick || survey->zero_diagonals) PetscCall(GraphCreate(A, NULL, &graph));
  PetscCall(IsSaddlePoint(A, &graph, &saddle));
  *choice = ChoiceCreate(recipe, ORDERING_FILL_REDUCING, near_droptol);
  ChoiceObey(recipe, choice);
  /* Without a matching, a fill-reducing order would meet the zeros on the diagonal first. */
  if (!thick && ChoiceIsFillReducing(choice) && !(saddle && choice->matching == ROBUSTPC_MATCHING_OFF) && !recipe->preparation.ordering_function) {
    const Preparation preparation = ChoicePreparation(choice, recipe);

    PetscCall(CountFill(A, &preparation, &graph, most_fill, prepared, &fill, &work));
  }
  PetscCall(GraphDestroy(&graph));
  *reason = "complete factors are within reach";
  if (fill <= cheap_fill && work <= cheap_work) {
    *reason         = "complete factors are cheap";
    choice->droptol = 0.0;
  } else if (fill > most_fill || (saddle && fill > saddle_fill && work > saddle_work)) {
    *reason = saddle ? "a saddle point whose complete factors would be large" : "complete factors would be large";
    /* Fill grows slowly as the tolerance falls on a thin mesh, and costs half with symmetry. */
    PetscCall(CsrIsSymmetric(A, &symmetric));
    if (!thick || (symmetric && !survey->zero_diagonals)) *choice = ChoiceCreate(recipe, MATORDERINGRCM, 0.3 * sweep_droptol);
    else *choice = ChoiceCreate(recipe, survey->line_by_line && !survey->zero_diagonals ? MATORDERINGNATURAL : MATORDERINGRCM, sweep_droptol);
    if (saddle) choice->matching = ROBUSTPC_MATCHING_OFF;
    if (saddle) choice->regularization = 0.05;
    PetscCall(TransformDestroy(prepared));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseFirst(const Csr *A, const Recipe *recipe, Choice *choice, Transform *prepared, const char **reason)
{
  const Survey survey = SurveyEntries(A);

  PetscFunctionBegin;
  *prepared = (Transform){0};
  if (survey.dominant) {
    *reason = "the diagonal dominates";
    *choice = ChoiceCreate(recipe, survey.line_by_line ? MATORDERINGNATURAL : MATORDERINGRCM, 2.0 * sweep_droptol);
    if (survey.diffusive) choice->relaxation = 0.97;
  } else PetscCall(ChooseByGraph(A, recipe, &survey, choice, prepared, reason));
  ChoiceObey(recipe, choice);
  if (choice->regularization > 0.0) PetscCall(TransformDestroy(prepared));
  PetscFunctionReturn(PETSC_SUCCESS);
}
