/* Which of the objects that PETSc's viewers wrote make up the system. A vector belongs to the matrix before it or, if
   the file begins with a vector, to the one after it. By default the first matrix that has a vector counts, or else the
   first of all. */
#include "series.h"

static void ExchangeWithAside(Contents *contents)
{
  const List entries = contents->entries;

  contents->entries = contents->aside;
  contents->aside   = entries;
}

bool SeriesNextMatrix(Series *series, bool square)
{
  Contents      *contents = series->contents;
  const PetscInt wanted   = contents->choices.system;

  series->matrices++;
  if (contents->onlyRhs || (wanted ? series->matrices != wanted : series->matrix && (series->paired || !square)))
    return false;
  if (series->matrix == 1) {
    series->firstOrder = contents->order;
    series->firstSbaij = contents->sbaij;
    ExchangeWithAside(contents);
  }
  contents->entries.count = 0;
  contents->sbaij         = SBAIJ_NOT;
  series->matrix          = series->matrices;
  return true;
}

/* A file of -rhs may have a vector for each system, or one for all. */
bool SeriesNextVector(Series *series)
{
  const Contents *contents = series->contents;
  const PetscInt  wanted   = contents->choices.system;
  PetscInt        owner;

  series->vectorFirst |= !series->matrices;
  series->vectors++;
  if (series->paired) return false;
  owner = contents->onlyRhs && !series->matrices ? series->vectors : series->matrices + series->vectorFirst;
  if (wanted) series->paired = owner == wanted;
  else series->paired = contents->onlyRhs || series->vectorFirst || owner == series->matrix;
  return series->paired || (contents->onlyRhs && series->vectors == 1);
}

PetscErrorCode SeriesKeepVector(Series *series, long long length)
{
  PetscFunctionBegin;
  series->vector = series->vectors;
  series->length = length;
  PetscCall(PetscFree(series->contents->rhs));
  PetscCall(PetscCalloc1(PetscMax(length, 1), &series->contents->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool SeriesIsSettled(const Series *series)
{
  return series->contents->choices.system && series->paired && (series->matrix || series->contents->onlyRhs);
}

PetscErrorCode SeriesEnd(Input *in, Series *series)
{
  Contents      *contents = series->contents;
  Origin        *origin   = &contents->origin;
  const PetscInt wanted   = contents->choices.system;

  PetscFunctionBegin;
  if (contents->onlyRhs)
    InputCheck(in, series->paired || series->vectors <= 1,
               "none of the %" PetscInt_FMT " vectors belongs to -system %" PetscInt_FMT, series->vectors, wanted);
  else
    InputCheck(in, series->matrices >= wanted,
               "there is no -system %" PetscInt_FMT ": the number of matrices is %" PetscInt_FMT, wanted,
               series->matrices);
  if (series->firstOrder && !series->paired) {
    ExchangeWithAside(contents);
    contents->rows = contents->columns = contents->order = series->firstOrder;
    contents->sbaij                                      = series->firstSbaij;
    series->matrix                                       = 1;
  }
  PetscCall(ListClear(&contents->aside));
  if (contents->choices.separateRhs && !contents->onlyRhs) PetscCall(PetscFree(contents->rhs));
  InputCheck(in, !contents->rhs || !contents->order || series->length == contents->order,
             "the vector has %lld entries, but the matrix has %" PetscInt_FMT " rows", series->length, contents->order);
  origin->system = series->matrix;
  if (wanted && series->matrix) AddNote(origin->note, "matrix %" PetscInt_FMT, wanted);
  else if (series->matrices > 1)
    AddNote(origin->note, "matrix %" PetscInt_FMT " of %" PetscInt_FMT "%s: -system N takes another", series->matrix,
            series->matrices, series->paired && series->matrix > 1 ? ", the first that a vector follows" : "");
  if (series->vector && series->vectors > 1)
    AddNote(origin->rhsNote, "vector %" PetscInt_FMT " of the file", series->vector);
  else if (!series->vector && series->vectors)
    AddNote(origin->rhsNote, "no vector of the file belongs to this matrix: -rhs with the same file takes one");
  PetscFunctionReturn(PETSC_SUCCESS);
}
