/* A matrix in compressed rows, with sorted columns and no duplicates, and what can be said of it without solving. */
#include "rows.h"

/* Keeps rows that sum to zero from falling either way by rounding. */
#define DOMINANCE_MARGIN (100 * PETSC_MACHINE_EPSILON)

/* Leaves in next[k] the number of entries whose row, or column, is less than k. */
static void CountBefore(const Entry *entries, size_t count, bool byRow, PetscInt order, PetscInt *next)
{
  memset(next, 0, ((size_t)order + 1) * sizeof(*next));
  for (size_t k = 0; k < count; k++) next[(byRow ? entries[k].row : entries[k].column) + 1]++;
  for (PetscInt i = 0; i < order; i++) next[i + 1] += next[i];
}

/* Two stable counting sorts, by column and then by row. Afterwards start[i] is the end of row i. */
static PetscErrorCode SortEntries(const Entry *entries, size_t count, Rows *rows)
{
  PetscInt *byColumn, *next = rows->start;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, &byColumn));
  CountBefore(entries, count, false, rows->order, next);
  for (size_t k = 0; k < count; k++) byColumn[next[entries[k].column]++] = (PetscInt)k;
  CountBefore(entries, count, true, rows->order, next);
  for (size_t k = 0; k < count; k++) {
    const Entry   *entry = &entries[byColumn[k]];
    const PetscInt place = next[entry->row]++;

    rows->columns[place] = entry->column;
    rows->values[place]  = entry->value;
  }
  PetscCall(PetscFree(byColumn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumDuplicates(const char *name, Rows *rows)
{
  PetscInt kept = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0, k = 0; i < rows->order; i++) {
    const PetscInt end = rows->start[i];

    for (rows->start[i] = kept; k < end; kept++) {
      const PetscInt column = rows->columns[k];
      PetscScalar    sum    = 0;

      while (k < end && rows->columns[k] == column) sum += rows->values[k++];
      PetscCheck(IsFinite(sum), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
                 "%s: the sum of the entries at (%" PetscInt_FMT ", %" PetscInt_FMT ") overflows", name, i + 1,
                 column + 1);
      rows->columns[kept] = column;
      rows->values[kept]  = sum;
    }
  }
  rows->start[rows->order] = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CompressRows(const char *name, Contents *contents, Rows *rows)
{
  const size_t count = contents->entries.count;

  PetscFunctionBegin;
  rows->order = contents->order;
  PetscCall(PetscMalloc3((size_t)rows->order + 1, &rows->start, count, &rows->columns, count, &rows->values));
  PetscCall(SortEntries(contents->entries.items, count, rows));
  PetscCall(ListClear(&contents->entries));
  PetscCall(SumDuplicates(name, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsClear(Rows *rows)
{
  return PetscFree3(rows->start, rows->columns, rows->values);
}

static PetscErrorCode LookUp(const Rows *rows, PetscInt i, PetscInt j, PetscScalar *value)
{
  PetscInt place;

  PetscFunctionBegin;
  PetscCall(PetscFindInt(j, rows->start[i + 1] - rows->start[i], rows->columns + rows->start[i], &place));
  *value = place < 0 ? 0 : rows->values[rows->start[i] + place];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureSymmetry(const Rows *rows, Properties *properties)
{
  PetscInt offDiagonal = 0, mirrored = 0;

  PetscFunctionBegin;
  properties->hermitian = PETSC_TRUE;
  for (PetscInt i = 0; i < rows->order; i++) {
    for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) {
      PetscScalar mirror = 0;

      PetscCall(LookUp(rows, rows->columns[k], i, &mirror));
      if (mirror != PetscConj(rows->values[k])) properties->hermitian = PETSC_FALSE;
      if (rows->columns[k] == i || rows->values[k] == 0) continue;
      offDiagonal++;
      mirrored += mirror != 0;
    }
  }
  properties->patternSymmetry = offDiagonal ? (PetscReal)mirrored / (PetscReal)offDiagonal : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MeasureRow(const Rows *rows, PetscInt i, bool *columnUsed, Properties *properties)
{
  PetscReal diagonal = 0, others = 0;

  for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) {
    const PetscInt  j    = rows->columns[k];
    const PetscReal size = PetscAbsScalar(rows->values[k]);

    properties->storedZeros += size == 0;
    if (size == 0) continue;
    if (j == i) diagonal = size;
    else others += size;
    properties->emptyColumns -= !columnUsed[j];
    columnUsed[j]         = true;
    properties->bandwidth = PetscMax(properties->bandwidth, PetscAbsInt(i - j));
    properties->largest   = PetscMax(properties->largest, size);
    if (properties->smallest == 0 || size < properties->smallest) properties->smallest = size;
  }
  properties->longestRow = PetscMax(properties->longestRow, rows->start[i + 1] - rows->start[i]);
  properties->zeroDiagonals += diagonal == 0;
  properties->emptyRows += diagonal == 0 && others == 0;
  properties->dominantRows += diagonal > 0 && diagonal >= others * (1 - DOMINANCE_MARGIN);
}

PetscErrorCode RowsGetProperties(const Rows *rows, Properties *properties)
{
  bool *columnUsed;

  PetscFunctionBegin;
  *properties = (Properties){.order = rows->order, .entries = rows->start[rows->order], .emptyColumns = rows->order};
  PetscCall(PetscCalloc1(rows->order, &columnUsed));
  for (PetscInt i = 0; i < rows->order; i++) MeasureRow(rows, i, columnUsed, properties);
  PetscCall(PetscFree(columnUsed));
  PetscCall(MeasureSymmetry(rows, properties));
  PetscFunctionReturn(PETSC_SUCCESS);
}
