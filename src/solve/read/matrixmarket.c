/* Matrix Market: a banner, comments, a line of sizes, then one entry a line. */
#include "formats.h"
#include <strings.h>

/* The zeros of an array cost no memory, so this many may compress as well as they like. */
#define FREE_ZEROS          (1 << 21)
#define MOST_CELLS_IN_ARRAY 1e18 /* their count must fit in a long long */

typedef struct {
  bool      vector, array;
  int       parts; /* numbers in a value: 1 or 2 */
  Symmetry  symmetry;
  long long count; /* of entries */
} Header;

static PetscErrorCode Choose(Input *in, const char *word, const char *const choices[], const char *expected,
                             int *choice)
{
  PetscFunctionBegin;
  for (*choice = 0; choices[*choice] && strcasecmp(word, choices[*choice]) != 0;) ++*choice;
  InputCheck(in, choices[*choice], "the banner has '%.40s' where %s belongs", word, expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBanner(Input *in, Header *header)
{
  static const char *const objects[] = {"matrix", "vector", NULL}, *const layouts[] = {"coordinate", "array", NULL};
  static const char *const fields[]     = {"pattern", "complex", "real", "double", "integer", "unsigned-integer", NULL};
  static const char *const symmetries[] = {"general", "symmetric", "skew-symmetric", "hermitian", NULL};
  char                    *words[5];
  int                      object, layout, field, symmetry;

  PetscFunctionBegin;
  InputCheck(in, SplitWords(in->line + strspn(in->line, "% \t"), words, 5) == 5,
             "the banner must have five words, like '%%%%MatrixMarket matrix coordinate real general'");
  PetscCall(Choose(in, words[1], objects, "matrix or vector", &object));
  PetscCall(Choose(in, words[2], layouts, "coordinate or array", &layout));
  PetscCall(Choose(in, words[3], fields, "real, integer or complex", &field));
  PetscCall(Choose(in, words[4], symmetries, "general, symmetric, skew-symmetric or hermitian", &symmetry));
  InputCheck(in, field != 0, "the file has a pattern but no values, so there is no system to solve");
  *header =
    (Header){.vector = object == 1, .array = layout == 1, .parts = field == 1 ? 2 : 1, .symmetry = (Symmetry)symmetry};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts the current line into exactly `expected` words. */
static PetscErrorCode SplitExactly(Input *in, char *words[], int expected, const char *what)
{
  const bool separators = strpbrk(in->line, ",;");
  const int  found      = SplitWords(in->line, words, expected);

  PetscFunctionBegin;
  InputCheck(in, found == expected, "found %d field%s, expected %d (%s)%s", found, found == 1 ? "" : "s", expected,
             what, separators ? "; separate them by blanks, not by commas or semicolons" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSizes(Input *in, Contents *contents, Header *header)
{
  static const char *const layouts[2][2] = {{"rows, columns, entries", "rows, columns"}, {"length, entries", "length"}};
  const int                dimensions    = header->vector ? 1 : 2;
  char                    *line, *words[3];
  long long                rows, columns = 1;

  PetscFunctionBegin;
  PetscCall(InputNextLine(in, &line, contents->origin.comments, sizeof(contents->origin.comments)));
  InputCheck(in, line, "the file ends before the line of sizes");
  PetscCall(SplitExactly(in, words, dimensions + !header->array, layouts[header->vector][header->array]));
  PetscCall(InputCount(in, words[0], "number of rows", &rows));
  if (!header->vector) PetscCall(InputCount(in, words[1], "number of columns", &columns));
  PetscCall(ContentsSetShape(in, contents, rows, columns, header->symmetry));
  if (header->array) {
    InputCheck(in, (double)rows * (double)columns < MOST_CELLS_IN_ARRAY, "no file can hold a dense %lld by %lld matrix",
               rows, columns);
    if (header->symmetry == SYMMETRY_GENERAL) header->count = rows * columns;
    else header->count = rows * (header->symmetry == SYMMETRY_SKEW ? rows - 1 : rows + 1) / 2;
  } else PetscCall(InputCount(in, words[dimensions], "number of entries", &header->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseValue(Input *in, char *const words[], int count, PetscScalar *value)
{
  double parts[2] = {0, 0};

  PetscFunctionBegin;
  for (int k = 0; k < count; k++) PetscCall(InputReal(in, words[k], &parts[k]));
  PetscCall(MakeScalar(in, parts, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCoordinateEntry(Input *in, Contents *contents, const Header *header)
{
  const int   indices = header->vector ? 1 : 2;
  char       *words[4];
  long long   row, column = 1;
  PetscScalar value;

  PetscFunctionBegin;
  PetscCall(SplitExactly(in, words, indices + header->parts,
                         header->parts == 1 ? "position and value" : "position, real part and imaginary part"));
  PetscCall(InputCount(in, words[0], "row index", &row));
  if (!header->vector) PetscCall(InputCount(in, words[1], "column index", &column));
  PetscCall(CheckIndex(in, "row index", row, contents->rows));
  PetscCall(CheckIndex(in, "column index", column, contents->columns));
  PetscCall(CheckTriangle(in, contents, row - 1, column - 1));
  PetscCall(ParseValue(in, words + indices, header->parts, &value));
  PetscCall(ContentsAdd(in, contents, row - 1, column - 1, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An array runs down the columns: whole ones, or from the diagonal, or from below it. */
static long long FirstRow(Symmetry symmetry, long long column)
{
  return symmetry == SYMMETRY_GENERAL ? 0 : column + (symmetry == SYMMETRY_SKEW);
}

static PetscErrorCode ReadArrayEntry(Input *in, Contents *contents, const Header *header, long long k, long long *row,
                                     long long *column)
{
  char       *words[2];
  PetscScalar value;

  PetscFunctionBegin;
  PetscCall(
    SplitExactly(in, words, header->parts, header->parts == 1 ? "one value a line" : "real part and imaginary part"));
  PetscCall(ParseValue(in, words, header->parts, &value));
  if (value != 0) PetscCall(ContentsAdd(in, contents, *row, *column, value));
  else if (k < FREE_ZEROS) InputExpect(in, 1, strlen(words[0]) + 2);
  if (++*row == contents->rows) *row = FirstRow(header->symmetry, ++*column);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntries(Input *in, Contents *contents, const Header *header)
{
  long long row = FirstRow(header->symmetry, 0), column = 0;
  char     *line;

  PetscFunctionBegin;
  for (long long k = 0; k < header->count; k++) {
    PetscCall(InputNextLine(in, &line, NULL, 0));
    InputCheck(in, line, "too few entries: the file ends after %lld of %lld", k, header->count);
    if (header->array) PetscCall(ReadArrayEntry(in, contents, header, k, &row, &column));
    else PetscCall(ReadCoordinateEntry(in, contents, header));
  }
  PetscCall(InputNextLine(in, &line, NULL, 0));
  InputCheck(in, !line, "too many entries: the file goes on after the %lld expected", header->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMatrixMarket(Input *in, Contents *contents)
{
  Header header;

  PetscFunctionBegin;
  contents->origin.format = "Matrix Market";
  PetscCall(ReadBanner(in, &header));
  PetscCall(ReadSizes(in, contents, &header));
  PetscCall(ReadEntries(in, contents, &header));
  PetscFunctionReturn(PETSC_SUCCESS);
}
