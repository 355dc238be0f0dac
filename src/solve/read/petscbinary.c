/* PETSc binary: a series of big-endian objects. MatLoad() cannot serve here: it needs a file that it can seek in,
   allocates what the header claims, and reads only the index and scalar types of its own build. */
#include "formats.h"
#include "scalars.h"
#include "series.h"
#include <petscmat.h>

enum {
  FIRST_CLASSID = 1211211,
  LAST_CLASSID  = 1211230,
  /* The row lengths of a grid are nearly all equal: this many may compress as well as they like. */
  FREE_ROW_COUNTS = 10000000
};

typedef struct {
  Input    *in;
  Contents *contents;
  Series    series;
  size_t    indexSize;         /* in bytes */
  List     *lengths, *columns; /* of int32_t and PetscInt */
  List     *raw;               /* the bytes of the values */
  long long rowsSeen;          /* in all matrices so far */
  long long lastCount;         /* the entries of the last matrix, until a vector follows it */
} Dump;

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

/* The size of a scalar is the one that makes the first values end with the file or at the next object. */
static PetscErrorCode GatherValues(Dump *reader, long long count)
{
  Input            *in   = reader->in;
  const ScalarType *type = &reader->contents->origin.scalar;

  PetscFunctionBegin;
  reader->raw->count = 0;
  for (size_t size = *type ? ScalarSize(*type) : ScalarSize(SCALAR_SINGLE); count; size *= 2) {
    PetscCall(InputGather(in, reader->raw, (size_t)count * size, "values"));
    PetscCall(InputFill(in, reader->indexSize));
    if (!InputAvailable(in) || AtObject(in, reader->indexSize)) {
      if (!*type) PetscCall(RecogniseScalar(in, reader->contents, reader->raw->items, count, size));
      break;
    }
    InputCheck(in, !*type && size < ScalarSize(SCALAR_QUAD_COMPLEX),
               "the values are followed by neither a PETSc object nor the end of the file%s",
               *type ? "; is -scalar right?" : "");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetValue(const Dump *reader, long long k, PetscScalar *value)
{
  const ScalarType type = reader->contents->origin.scalar;
  double           parts[2];

  PetscFunctionBegin;
  DecodeScalar(type, (const unsigned char *)reader->raw->items + (size_t)k * ScalarSize(type), parts);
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
  InputExpect(in, count, ScalarSize(SCALAR_DOUBLE_COMPLEX));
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

static PetscErrorCode ReadMatObject(Dump *reader)
{
  Contents *contents = reader->contents;
  long long rows, columns, count;
  bool      dense, keep;

  PetscFunctionBegin;
  PetscCall(NextInteger(reader, "header", &rows));
  PetscCall(NextInteger(reader, "header", &columns));
  PetscCall(NextInteger(reader, "header", &count));
  dense = count == MATRIX_BINARY_FORMAT_DENSE;
  InputCheck(reader->in,
             rows >= 0 && columns >= 0 && (dense || count >= 0) &&
               (dense ? (double)rows * (double)columns : (double)count) < MOST_VALUES,
             "the header claims a %lld by %lld matrix of %lld entries", rows, columns, count);
  keep = SeriesNextMatrix(&reader->series, rows == columns && rows);
  if (keep) PetscCall(ContentsSetShape(reader->in, contents, rows, columns, SYMMETRY_GENERAL));
  if (keep && !dense) contents->sbaij = SBAIJ_PERHAPS;
  if (!dense) PetscCall(ReadPattern(reader, rows, columns, count));
  PetscCall(GatherValues(reader, dense ? rows * columns : count));
  reader->lastCount = dense ? rows * columns : count;
  if (keep) PetscCall(AddEntries(reader, dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadVecObject(Dump *reader)
{
  Contents *contents = reader->contents;
  long long length;

  PetscFunctionBegin;
  PetscCall(NextInteger(reader, "header", &length));
  InputCheck(reader->in, length > 0 && (double)length < MOST_VALUES, "the header claims a vector of %lld entries",
             length);
  InputExpect(reader->in, PetscMin(length, contents->onlyRhs && !contents->rhs ? contents->order : reader->lastCount),
              ScalarSize(SCALAR_DOUBLE_COMPLEX));
  reader->lastCount = 0;
  PetscCall(GatherValues(reader, length));
  if (!SeriesNextVector(&reader->series)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SeriesKeepVector(&reader->series, length));
  for (long long i = 0; i < length; i++) PetscCall(GetValue(reader, i, &contents->rhs[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside a dump PETSc writes NAME.info, with a line like "-matload_block_size 3" for each matrix. Rows and columns may
   differ: "3,1". */
static PetscErrorCode ReadInfoFile(const Input *in, Contents *contents)
{
  static const char option[] = "-matload_block_size";
  Origin           *origin   = &contents->origin;
  const char       *dot      = strrchr(in->name, '.');
  char              text[PETSC_MAX_PATH_LEN], *end;
  long long         size = 0;
  FILE             *file;

  PetscFunctionBegin;
  if (in->depth || in->file == stdin || !origin->system) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s.info", in->name));
  file = fopen(text, "r");
  if (!file && in->compression && dot) {
    PetscCall(PetscSNPrintf(text, sizeof(text), "%.*s.info", (int)(dot - in->name), in->name));
    file = fopen(text, "r");
  }
  if (!file) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt seen = 0; seen < origin->system && fgets(text, sizeof(text), file);) {
    if (strncmp(text, option, strlen(option)) != 0) continue;
    size = strtoll(text + strlen(option), &end, 10);
    if (*end == ',' && strtoll(end + 1, NULL, 10) != size) size = 1;
    seen++;
  }
  (void)fclose(file);
  if (size > 0 && contents->order % size == 0) origin->blockSize = (PetscInt)size;
  else if (size)
    AddNote(origin->note, "the block size %lld of the .info file does not divide the rows, and is ignored", size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadPetscBinary(Input *in, Contents *contents)
{
  static const char *const formats[SCALAR_TYPES] = {"PETSc binary",
                                                    "PETSc binary, single precision",
                                                    "PETSc binary",
                                                    "PETSc binary, quadruple precision",
                                                    "PETSc binary, single precision, complex",
                                                    "PETSc binary",
                                                    "PETSc binary, quadruple precision, complex"};
  Dump                     reader                = {.in        = in,
                                                    .contents  = contents,
                                                    .series    = {.contents = contents},
                                                    .indexSize = AtObject(in, 4) ? 4 : 8,
                                                    .lengths   = &contents->scratch[0],
                                                    .columns   = &contents->scratch[1],
                                                    .raw       = &contents->scratch[2]};
  long long                id;

  PetscFunctionBegin;
  contents->origin.scalar = contents->choices.scalar;
  while (InputAvailable(in) && !SeriesIsSettled(&reader.series)) {
    InputCheck(in, AtObject(in, reader.indexSize), "expected a PETSc object or the end of the file");
    PetscCall(NextInteger(&reader, "header", &id));
    if (id == MAT_FILE_CLASSID) PetscCall(ReadMatObject(&reader));
    else if (id == VEC_FILE_CLASSID) PetscCall(ReadVecObject(&reader));
    else {
      InputCheck(in, reader.series.matrices || reader.series.vectors,
                 "the PETSc object of class %lld is neither a matrix nor a vector", id);
      break;
    }
    PetscCall(InputFill(in, reader.indexSize));
  }
  contents->origin.format = formats[contents->origin.scalar];
  PetscCall(SeriesEnd(in, &reader.series));
  PetscCall(ReadInfoFile(in, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}
