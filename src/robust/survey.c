#include "robust/survey.h"
#include "robust/thresholds.h"
#include "sparse/dense_rows.h"

/* Dense rows, and their columns, are eliminated last and say nothing of the rest. */
static inline PetscBool IsDenseRow(const Csr *A, PetscInt i, PetscReal dense)
{
  return Truth((PetscReal)CsrRowLength(A, i) > dense);
}

static void SurveyDominance(const Csr *A, PetscReal dense, PetscInt dense_rows, Survey *survey)
{
  survey->dominant = survey->diffusive = Truth(!survey->equilibration.weak && !survey->equilibration.transform.matched);
  for (PetscInt i = 0; i < A->m && survey->dominant; i++) {
    PetscScalar diagonal = 0.0, sum = 0.0;
    PetscReal   size = 0.0;

    for (PetscInt p = A->start[i], end = IsDenseRow(A, i, dense) ? p : A->start[i + 1]; p < end; p++) {
      if (dense_rows && IsDenseRow(A, A->col[p], dense)) continue;
      if (A->col[p] == i) diagonal = A->val[p];
      sum += A->val[p];
      size += PetscAbsScalar(A->val[p]);
    }
    const PetscReal pivot = PetscAbsScalar(diagonal), rest = size - pivot;
    if (rest > (1.0 + dominance_slack) * pivot) survey->dominant = survey->diffusive = PETSC_FALSE;
    if (PetscAbsScalar(sum) > (1.0 + dominance_slack) * pivot - opposing_share * rest) survey->diffusive = PETSC_FALSE;
  }
}

static PetscBool HasOperatorInStrongRows(const Csr *A, const Equilibration *equilibration)
{
  PetscInt missing = A->m - equilibration->weak_count;

  for (PetscInt i = 0; i < A->m && missing > 0; i++)
    for (PetscInt p = A->start[i]; p < A->start[i + 1] && !equilibration->weak[i]; p++)
      missing -= A->col[p] != i && !equilibration->weak[A->col[p]] && A->val[p] != 0.0;
  return Truth(missing <= 0);
}

void SurveyCreateFromEquilibration(const Csr *A, Equilibration *equilibration, Survey *survey)
{
  const PetscReal dense   = DenseLength(A->m, (PetscReal)A->count);
  PetscInt        chained = 0, dense_rows = 0, last_ordinary = -1, nonzeros = 0, imaginary = 0;

  *survey        = (Survey){.equilibration = *equilibration};
  *equilibration = (Equilibration){0};
  for (PetscInt i = 0; i < A->m; i++) {
    if (IsDenseRow(A, i, dense)) dense_rows++;
    else last_ordinary = i;
    chained += CsrFind(A, i, i - 1) != NULL;
  }
  for (PetscInt p = 0; p < A->count; p++) nonzeros += A->val[p] != 0.0;
  for (PetscInt p = 0; PetscDefined(USE_COMPLEX) && p < A->count; p++)
    imaginary += PetscImaginaryPart(A->val[p]) != 0.0;
  const Symmetry symmetry = survey->equilibration.symmetry;
  survey->nonzeros        = (PetscReal)nonzeros;
  survey->symmetric =
    Truth((symmetry == SYMMETRY_PLAIN || (symmetry && !imaginary)) && !survey->equilibration.singletons.coupled);
  survey->saddle       = Truth(survey->equilibration.weak && survey->equilibration.by_fields &&
                               HasOperatorInStrongRows(A, &survey->equilibration));
  survey->line_by_line = Truth(chained > A->m - A->m / 4 && last_ordinary == A->m - dense_rows - 1);
  SurveyDominance(A, dense, dense_rows, survey);
}

PetscErrorCode SurveyCreate(const Csr *A, const Preparation *preparation, Survey *survey)
{
  Equilibration equilibration;

  PetscFunctionBegin;
  PetscCall(EquilibrationCreate(A, preparation, &equilibration));
  SurveyCreateFromEquilibration(A, &equilibration, survey);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyDestroy(Survey *survey)
{
  return EquilibrationDestroy(&survey->equilibration);
}
