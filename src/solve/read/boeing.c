/* Harwell-Boeing and Rutherford-Boeing: a header of four or five lines, then pointers, indices and values in Fortran
   formats. The pointers delimit columns or, in an elemental file, the lists of variables of dense elements. */
#include "formats.h"
#include "fortran.h"
#include <ctype.h>
#include <strings.h>

typedef struct {
  Input    *in;
  Contents *contents;
  Section   section;
  List     *pointers, *indices; /* of PetscInt, from 0 */
  Format    pointerFormat, indexFormat, valueFormat, rhsFormat;
  bool      isComplex, elemental, hasRhs, rhsLikeMatrix;
  long long lists, indexCount; /* columns or elements */
  long long rhsCount, rhsIndexCount;
} Boeing;

static PetscErrorCode NextHeaderLine(Input *in, const char *what)
{
  char *line;

  PetscFunctionBegin;
  PetscCall(InputNextLine(in, &line, NULL, 0));
  InputCheck(in, line, "the file ends before the %s of a Harwell-Boeing header", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many integers the text consists of, at most 5; -1 if it holds anything else. */
static int ParseCounts(const char *text, long long counts[5])
{
  char copy[128], *words[5];
  int  found;

  (void)snprintf(copy, sizeof(copy), "%s", text);
  found = SplitWords(copy, words, 5);
  for (int k = 0; k < 5; k++) counts[k] = 0;
  for (int k = 0; k < found; k++)
    if (k == 5 || !ParseInteger(words[k], &counts[k]) || counts[k] < 0) return -1;
  return found;
}

/* Parses a line of a code of up to three letters, which it turns to lower case, and at least `least` counts. */
static bool ParseCodeAndCounts(const Input *in, char code[4], int least, long long counts[5])
{
  const char *line = in->line + strspn(in->line, " \t");

  memset(code, 0, 4);
  for (int k = 0; k < 3 && (isalpha((unsigned char)*line) || *line == ' '); k++)
    code[k] = (char)tolower((unsigned char)*line++);
  return ParseCounts(line, counts) >= least;
}

static PetscErrorCode ReadTypeAndSizes(Boeing *reader)
{
  static const char     letters[]    = "urszh";
  static const Symmetry symmetries[] = {SYMMETRY_GENERAL, SYMMETRY_GENERAL, SYMMETRY_SYMMETRIC, SYMMETRY_SKEW,
                                        SYMMETRY_HERMITIAN};
  Input                *in           = reader->in;
  char                  type[4];
  long long             sizes[5];

  PetscFunctionBegin;
  PetscCall(NextHeaderLine(in, "type and sizes"));
  InputCheck(in, ParseCodeAndCounts(in, type, 3, sizes) && type[2],
             "expected the type and sizes of a Harwell-Boeing header, like 'RUA 10 10 28 0'; if this is Matrix Market, "
             "its banner is missing");
  InputCheck(in, strchr("rcipq", type[0]) && strchr(letters, type[1]) && strchr("ae", type[2]),
             "'%s' is not a Harwell-Boeing matrix type", type);
  InputCheck(in, !strchr("pq", type[0]), "the file has a pattern but no values, so there is no system to solve");
  reader->isComplex  = type[0] == 'c';
  reader->elemental  = type[2] == 'e';
  reader->lists      = sizes[1];
  reader->indexCount = sizes[2];
  InputCheck(in, !reader->elemental || type[1] != 'r',
             "the elements are rectangular; only square ones can be assembled");
  PetscCall(ContentsSetShape(in, reader->contents, sizes[0], reader->elemental ? sizes[0] : sizes[1],
                             symmetries[strchr(letters, type[1]) - letters]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFormats(Boeing *reader, bool sparse)
{
  Input      *in     = reader->in;
  const char *cursor = in->line;

  PetscFunctionBegin;
  PetscCall(NextHeaderLine(in, "formats"));
  if (sparse) PetscCall(ParseFormat(in, &cursor, "pointers", &reader->pointerFormat));
  if (sparse) PetscCall(ParseFormat(in, &cursor, "indices", &reader->indexFormat));
  PetscCall(ParseFormat(in, &cursor, "values", &reader->valueFormat));
  if (reader->hasRhs) PetscCall(ParseFormat(in, &cursor, "right-hand sides", &reader->rhsFormat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRhsType(Boeing *reader)
{
  Input    *in = reader->in;
  char      type[4];
  long long counts[5];

  PetscFunctionBegin;
  PetscCall(NextHeaderLine(in, "line on right-hand sides"));
  InputCheck(in, ParseCodeAndCounts(in, type, 1, counts) && (type[0] == 'f' || type[0] == 'm'),
             "expected the type and number of the right-hand sides, like 'F 1 0'");
  reader->rhsLikeMatrix = type[0] == 'm';
  reader->rhsCount      = counts[0];
  reader->rhsIndexCount = counts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPointers(Boeing *reader, long long lists, long long indexCount)
{
  Input    *in      = reader->in;
  long long pointer = 1;

  PetscFunctionBegin;
  InputCheck(in, indexCount < PETSC_INT_MAX, "%lld entries are too many for the %zu-bit indices of this PETSc",
             indexCount, 8 * sizeof(PetscInt));
  reader->pointers->count = 0;
  SectionBegin(&reader->section, in, &reader->pointerFormat, lists + 1, "pointers");
  for (long long j = 0; j <= lists; j++) {
    const long long previous = pointer;
    PetscInt        start;

    PetscCall(SectionCount(&reader->section, "pointer", &pointer));
    PetscCall(CheckIndex(in, "pointer", pointer, j ? indexCount + 1 : 1));
    InputCheck(in, pointer >= previous, "the pointers fall from %lld to %lld", previous, pointer);
    start = (PetscInt)(pointer - 1);
    PetscCall(ListAppend(reader->pointers, &start, 1, sizeof(start)));
  }
  InputCheck(in, pointer == indexCount + 1, "the pointers cover %lld entries, but the header claims %lld", pointer - 1,
             indexCount);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadIndexLists(Boeing *reader, long long lists, long long indexCount, bool ofMatrix)
{
  const PetscInt *start;

  PetscFunctionBegin;
  PetscCall(ReadPointers(reader, lists, indexCount));
  start                  = reader->pointers->items;
  reader->indices->count = 0;
  SectionBegin(&reader->section, reader->in, &reader->indexFormat, indexCount, "indices");
  for (long long j = 0; j < lists; j++) {
    for (PetscInt k = start[j]; k < start[j + 1]; k++) {
      long long index;
      PetscInt  row;

      PetscCall(SectionCount(&reader->section, "row index", &index));
      PetscCall(CheckIndex(reader->in, "row index", index, reader->contents->rows));
      row = (PetscInt)(index - 1);
      if (ofMatrix) PetscCall(CheckTriangle(reader->in, reader->contents, row, j));
      PetscCall(ListAppend(reader->indices, &row, 1, sizeof(row)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The count is a double so that a header's product of sizes cannot overflow. */
static PetscErrorCode BeginValues(Boeing *reader, const Format *format, double count, const char *what)
{
  PetscFunctionBegin;
  InputCheck(reader->in, count < MOST_VALUES, "no file can hold the %g %s that the header claims", count, what);
  SectionBegin(&reader->section, reader->in, format, (long long)count * (reader->isComplex ? 2 : 1), what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextValue(Boeing *reader, PetscScalar *value)
{
  double parts[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(SectionReal(&reader->section, &parts[0]));
  if (reader->isComplex) PetscCall(SectionReal(&reader->section, &parts[1]));
  PetscCall(MakeScalar(reader->in, parts, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadColumns(Boeing *reader)
{
  const PetscInt *start = reader->pointers->items, *rows = reader->indices->items;
  PetscScalar     value;

  PetscFunctionBegin;
  PetscCall(BeginValues(reader, &reader->valueFormat, (double)reader->indexCount, "values"));
  InputExpect(reader->in, reader->section.count, (size_t)reader->valueFormat.widest + 1);
  for (long long j = 0; j < reader->lists; j++) {
    for (PetscInt k = start[j]; k < start[j + 1]; k++) {
      PetscCall(NextValue(reader, &value));
      PetscCall(ContentsAdd(reader->in, reader->contents, rows[k], j, value));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each element is a dense matrix by columns: all of it, or its lower triangle. */
static PetscErrorCode ReadElements(Boeing *reader)
{
  const PetscInt *start = reader->pointers->items, *variables = reader->indices->items;
  const bool      whole = reader->contents->symmetry == SYMMETRY_GENERAL;
  const int       skew  = reader->contents->symmetry == SYMMETRY_SKEW;
  double          count = 0;
  PetscScalar     value;

  PetscFunctionBegin;
  for (long long e = 0; e < reader->lists; e++) {
    const double size = (double)(start[e + 1] - start[e]);

    count += whole ? size * size : size * (size + 1 - 2 * skew) / 2;
  }
  PetscCall(BeginValues(reader, &reader->valueFormat, count, "values"));
  InputExpect(reader->in, reader->indexCount, (size_t)reader->valueFormat.widest + 1);
  for (long long e = 0; e < reader->lists; e++) {
    for (PetscInt j = start[e]; j < start[e + 1]; j++) {
      for (PetscInt i = whole ? start[e] : j + skew; i < start[e + 1]; i++) {
        InputCheck(reader->in, whole || i == j || variables[i] != variables[j],
                   "element %lld names variable %" PetscInt_FMT " twice", e + 1, variables[i] + 1);
        PetscCall(NextValue(reader, &value));
        PetscCall(ContentsAdd(reader->in, reader->contents, variables[i], variables[j], value));
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the first of the right-hand sides, which are dense, or sparse columns, or one vector an element. */
static PetscErrorCode KeepFirstRhs(Boeing *reader, const Format *format)
{
  Contents   *contents = reader->contents;
  long long   first    = reader->rhsLikeMatrix ? reader->indexCount : contents->order; /* values in the first */
  double      count    = (double)first * (double)reader->rhsCount;
  PetscScalar value;

  PetscFunctionBegin;
  PetscCall(ContentsBeginRhs(reader->in, contents, reader->rhsCount));
  if (reader->rhsLikeMatrix && !reader->elemental) {
    PetscCall(ReadIndexLists(reader, reader->rhsCount, reader->rhsIndexCount, false));
    first = ((const PetscInt *)reader->pointers->items)[1];
    count = (double)reader->rhsIndexCount;
  }
  PetscCall(BeginValues(reader, format, count, "values of the right-hand side"));
  for (long long k = 0; k < (long long)count; k++) {
    PetscCall(NextValue(reader, &value));
    if (k < first) contents->rhs[reader->rhsLikeMatrix ? ((const PetscInt *)reader->indices->items)[k] : k] += value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEnd(Input *in)
{
  char *line;

  PetscFunctionBegin;
  PetscCall(InputNextLine(in, &line, NULL, 0));
  InputCheck(in, !line, "too many entries: the file goes on after the values that the header announces");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rutherford-Boeing keeps right-hand sides in a file of their own. Its second line is "rhs", a side, d(ense) or
   s(parse), an identifier, then in column 16 the field, and the rows, vectors and entries. */
static PetscErrorCode ReadSupplement(Boeing *reader)
{
  Input     *in   = reader->in;
  const bool full = strlen(in->line) > 16;
  const int  form = full ? tolower((unsigned char)in->line[4]) : 0,
            field = full ? tolower((unsigned char)in->line[15]) : 0;
  long long sizes[5];

  PetscFunctionBegin;
  InputCheck(in, reader->contents->onlyRhs, "this file holds right-hand sides, but no matrix; pass it with -rhs");
  InputCheck(
    in, (form == 'd' || form == 's') && strchr("rci", field) && ParseCounts(in->line + 16, sizes) >= 2 && sizes[1] > 0,
    "expected the header of dense or sparse Rutherford-Boeing right-hand sides");
  PetscCall(ContentsSetShape(in, reader->contents, sizes[0], 1, SYMMETRY_GENERAL));
  reader->isComplex     = field == 'c';
  reader->rhsLikeMatrix = form == 's';
  reader->rhsCount      = sizes[1];
  reader->rhsIndexCount = sizes[2];
  PetscCall(ReadFormats(reader, reader->rhsLikeMatrix));
  PetscCall(KeepFirstRhs(reader, &reader->valueFormat));
  PetscCall(CheckEnd(in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSystem(Boeing *reader)
{
  PetscFunctionBegin;
  PetscCall(ReadTypeAndSizes(reader));
  PetscCall(ReadFormats(reader, true));
  if (reader->hasRhs) PetscCall(ReadRhsType(reader));
  PetscCall(ReadIndexLists(reader, reader->lists, reader->indexCount, !reader->elemental));
  PetscCall(reader->elemental ? ReadElements(reader) : ReadColumns(reader));
  /* Starting guesses and exact solutions may follow the right-hand sides. */
  if (!reader->hasRhs) PetscCall(CheckEnd(reader->in));
  else if (reader->rhsCount && !reader->contents->onlyRhs) PetscCall(KeepFirstRhs(reader, &reader->rhsFormat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool BeginsWithLetter(const char *line)
{
  return line && isalpha((unsigned char)line[strspn(line, " \t")]);
}

/* A line of four or five counts and then one that begins with the type; the title before them may be blank. */
bool IsBoeing(char *const lines[3])
{
  long long counts[5];

  if (!lines[1]) return false;
  if (ParseCounts(lines[0], counts) >= 4 && BeginsWithLetter(lines[1])) return true;
  return ParseCounts(lines[1], counts) >= 4 ? BeginsWithLetter(lines[2])
                                            : !strncasecmp(lines[1], "rhs", 3) && lines[2] && strchr(lines[2], '(');
}

PetscErrorCode ReadBoeing(Input *in, Contents *contents)
{
  Origin *origin = &contents->origin;
  Boeing reader = {.in = in, .contents = contents, .pointers = &contents->scratch[0], .indices = &contents->scratch[1]};
  char  *line   = in->line;
  long long lineCounts[5];
  int       found = ParseCounts(line, lineCounts);

  PetscFunctionBegin;
  if (found < 4) { /* otherwise the title was blank */
    (void)snprintf(origin->comments, sizeof(origin->comments), "%.200s\n", line);
    PetscCall(InputNextLine(in, &line, NULL, 0));
    found = ParseCounts(in->line, lineCounts);
  }
  origin->format = found == 5 ? "Harwell-Boeing" : "Rutherford-Boeing";
  reader.hasRhs  = found == 5 && lineCounts[4] > 0;
  if (!strncasecmp(in->line, "rhs", 3)) PetscCall(ReadSupplement(&reader));
  else PetscCall(ReadSystem(&reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}
