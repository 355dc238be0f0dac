/* PETSc binary: a series of big-endian objects. MatLoad() cannot serve here: it needs a file that it can seek in, allocates what the
   header claims, and reads only the index and scalar types of its own build. */
#include "formats.h"
#include <petscmat.h>
#include <stdint.h>

enum {
  FIRST_CLASSID   = 1211211,
  LAST_CLASSID    = 1211230,
  FREE_ROW_COUNTS = 10000000 /* the row lengths of a grid are nearly all equal: this many may compress as well as they like */
};

typedef struct {
  Input    *in;
  Contents *contents;
  size_t    indexSize, scalarSize; /* in bytes; the latter is 0 until the first values have shown it */
  List     *lengths, *columns;     /* of int32_t and PetscInt */
  List     *raw;                   /* the bytes of the values */
  long long rowsSeen;              /* in all matrices so far */
} Dump;

static uint64_t BigEndian(const unsigned char *bytes, size_t size)
{
  uint64_t bits = 0;

  for (size_t k = 0; k < size; k++) bits = bits << 8 | bytes[k];
  return bits;
}

static bool AtObject(const Input *in, size_t indexSize)
{
  const uint64_t id = InputAvailable(in) >= indexSize ? BigEndian(in->bytes + in->next, indexSize) : 0;

  return id >= FIRST_CLASSID && id <= LAST_CLASSID;
}

bool IsPetscBinary(const Input *in)
{
  return AtObject(in, 4) || AtObject(in, 8);
}

static PetscErrorCode NextInteger(Dump *reader, const char *what, long long *value)
{
  Input   *in = reader->in;
  uint64_t bits;

  PetscFunctionBegin;
  if (InputAvailable(in) < reader->indexSize) PetscCall(InputFill(in, reader->indexSize));
  InputCheck(in, InputAvailable(in) >= reader->indexSize, "the file ends within the %s", what);
  bits   = BigEndian(in->bytes + in->next, reader->indexSize);
  *value = reader->indexSize == 4 ? (int32_t)bits : (int64_t)bits;
  in->next += reader->indexSize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherBytes(Dump *reader, size_t total)
{
  Input *in = reader->in;

  PetscFunctionBegin;
  while (reader->raw->count < total) {
    size_t count;

    PetscCall(InputFill(in, 1));
    count = PetscMin(InputAvailable(in), total - reader->raw->count);
    InputCheck(in, count, "the file ends within the values");
    PetscCall(ListAppend(reader->raw, in->bytes + in->next, count, 1));
    in->next += count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file does not name its scalar type. It is float, double or double complex, whichever makes the values end with the file or at
   the next object. */
static PetscErrorCode GatherValues(Dump *reader, long long count)
{
  Input *in = reader->in;

  PetscFunctionBegin;
  reader->raw->count = 0;
  for (size_t size = 4; count && !reader->scalarSize; size *= 2) {
    InputCheck(in, size <= 16, "the values are followed by neither a PETSc object nor the end of the file");
    PetscCall(GatherBytes(reader, (size_t)count * size));
    PetscCall(InputFill(in, reader->indexSize));
    if (!InputAvailable(in) || AtObject(in, reader->indexSize)) reader->scalarSize = size;
  }
  PetscCall(GatherBytes(reader, (size_t)count * reader->scalarSize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetValue(const Dump *reader, long long k, PetscScalar *value)
{
  const unsigned char *bytes    = (const unsigned char *)reader->raw->items + (size_t)k * reader->scalarSize;
  double               parts[2] = {0, 0};

  PetscFunctionBegin;
  if (reader->scalarSize == 4) {
    const uint32_t bits = (uint32_t)BigEndian(bytes, 4);
    float          single;

    memcpy(&single, &bits, sizeof(single));
    parts[0] = single;
  }
  for (size_t p = 0; p < reader->scalarSize / 8; p++) {
    const uint64_t bits = BigEndian(bytes + 8 * p, 8);

    memcpy(&parts[p], &bits, sizeof(double));
  }
  PetscCall(MakeScalar(reader->in, parts, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPattern(Dump *reader, long long rows, long long columns, long long count)
{
  Input    *in    = reader->in;
  long long total = 0, number;

  PetscFunctionBegin;
  reader->lengths->count = reader->columns->count = 0;
  for (long long i = 0; i < rows; i++) {
    int32_t length;

    if (reader->rowsSeen++ < FREE_ROW_COUNTS) InputExpect(in, 1, reader->indexSize);
    PetscCall(NextInteger(reader, "row lengths", &number));
    InputCheck(in, number >= 0 && number <= PetscMin(columns, INT32_MAX) && number <= count - total,
               "row %lld claims %lld entries, in a matrix of %lld columns and %lld entries", i, number, columns, count);
    total += number;
    length = (int32_t)number;
    PetscCall(ListAppend(reader->lengths, &length, 1, sizeof(length)));
  }
  InputCheck(in, total == count, "the rows have %lld entries, but the header claims %lld", total, count);
  for (long long k = 0; k < count; k++) {
    PetscInt column;

    PetscCall(NextInteger(reader, "column indices", &number));
    InputCheck(in, number >= 0 && number < columns, "the column index %lld is outside 0 to %lld", number, columns - 1);
    column = (PetscInt)number;
    PetscCall(ListAppend(reader->columns, &column, 1, sizeof(column)));
  }
  InputExpect(in, count, 16);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries(const Dump *reader, bool dense)
{
  Contents       *contents = reader->contents;
  const int32_t  *lengths  = reader->lengths->items;
  const PetscInt *columns  = reader->columns->items;
  PetscScalar     value;

  PetscFunctionBegin;
  for (long long i = 0, k = 0; i < contents->rows; i++) {
    for (long long j = 0; j < (dense ? contents->columns : lengths[i]); j++, k++) {
      PetscCall(GetValue(reader, k, &value));
      if (!dense || value != 0) PetscCall(ContentsAdd(reader->in, contents, i, dense ? j : columns[k], value));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the first matrix of the file, and passes over others. */
static PetscErrorCode ReadMatObject(Dump *reader)
{
  Contents  *contents = reader->contents;
  const bool keep     = !contents->order;
  long long  rows, columns, count;
  bool       dense;

  PetscFunctionBegin;
  PetscCall(NextInteger(reader, "header", &rows));
  PetscCall(NextInteger(reader, "header", &columns));
  PetscCall(NextInteger(reader, "header", &count));
  dense = count == MATRIX_BINARY_FORMAT_DENSE;
  InputCheck(reader->in, rows >= 0 && columns >= 0 && (dense || count >= 0) && (dense ? (double)rows * (double)columns : (double)count) < MOST_VALUES,
             "the header claims a %lld by %lld matrix of %lld entries", rows, columns, count);
  if (keep) PetscCall(ContentsSetShape(reader->in, contents, rows, columns, SYMMETRY_GENERAL));
  else if (!contents->onlyRhs) (void)snprintf(contents->origin.note, sizeof(contents->origin.note), "the first of several matrices");
  if (!dense) PetscCall(ReadPattern(reader, rows, columns, count));
  PetscCall(GatherValues(reader, dense ? rows * columns : count));
  if (keep) PetscCall(AddEntries(reader, dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the first vector of the file, and passes over others. It may come before the matrix. */
static PetscErrorCode ReadVecObject(Dump *reader, long long *kept)
{
  Contents *contents = reader->contents;
  long long length;

  PetscFunctionBegin;
  PetscCall(NextInteger(reader, "header", &length));
  InputCheck(reader->in, length > 0 && (double)length < MOST_VALUES, "the header claims a vector of %lld entries", length);
  if (length == contents->order && !contents->rhs)
    InputExpect(reader->in, PetscMin(length, contents->onlyRhs ? length : (long long)contents->entries.count), 16);
  PetscCall(GatherValues(reader, length));
  if (contents->rhs) PetscFunctionReturn(PETSC_SUCCESS);
  *kept = length;
  PetscCall(PetscMalloc1(length, &contents->rhs));
  for (long long i = 0; i < length; i++) PetscCall(GetValue(reader, i, &contents->rhs[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadPetscBinary(Input *in, Contents *contents)
{
  Dump      reader = {in, contents, AtObject(in, 4) ? 4 : 8, 0, &contents->scratch[0], &contents->scratch[1], &contents->scratch[2], 0};
  long long id, length = 0;

  PetscFunctionBegin;
  while (InputAvailable(in) && !(contents->order && contents->rhs)) {
    InputCheck(in, AtObject(in, reader.indexSize), "expected a PETSc object or the end of the file");
    PetscCall(NextInteger(&reader, "header", &id));
    if (id == MAT_FILE_CLASSID) PetscCall(ReadMatObject(&reader));
    else if (id == VEC_FILE_CLASSID) PetscCall(ReadVecObject(&reader, &length));
    else {
      InputCheck(in, contents->rows, "the PETSc object of class %lld is neither a matrix nor a vector", id);
      break;
    }
    PetscCall(InputFill(in, reader.indexSize));
  }
  InputCheck(in, !length || !contents->order || length == contents->order, "the vector has %lld entries, but the matrix has %" PetscInt_FMT " rows", length,
             contents->order);
  contents->origin.format = reader.scalarSize == 4 ? "PETSc binary, single precision" : "PETSc binary";
  PetscFunctionReturn(PETSC_SUCCESS);
}
