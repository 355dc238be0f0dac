/* What PETSc's ASCII viewer prints of matrices and vectors, in its default, dense, index and MATLAB formats. Lines
   between the objects, such as a monitor's, are passed over. */
#include "formats.h"
#include "series.h"
#include <ctype.h>

typedef struct {
  Input    *in;
  Contents *contents;
  Series    series;
  char     *line;          /* the one at hand; NULL at the end */
  List     *values;        /* of PetscScalar: a vector, or a dense row */
  bool      keep;          /* the matrix at hand */
  long long rows, columns; /* of it, so far */
} Listing;

/* Moves past blanks and `text`, if that comes next. */
static bool Accept(char **cursor, const char *text)
{
  char *start = *cursor + strspn(*cursor, " \t");

  if (strncmp(start, text, strlen(text)) != 0) return false;
  *cursor = start + strlen(text);
  return true;
}

static bool StartsWith(char *line, const char *text)
{
  return line && Accept(&line, text);
}

static bool AtEndOfLine(const char *cursor)
{
  return !cursor[strspn(cursor, " \t")];
}

/* Whether the line is like "name = zeros(" or "name = [". */
static bool Assigns(char *line, const char *value)
{
  char *sign = strchr(line, '=');

  return sign && sign > line && StartsWith(sign + 1, value);
}

bool BeginsPetscText(char *line)
{
  return StartsWith(line, "Mat Object:") || StartsWith(line, "Vec Object:") || StartsWith(line, "row 0:") ||
         Assigns(line, "zeros(") || (Assigns(line, "[") && AtEndOfLine(strrchr(line, '[') + 1));
}

static bool AcceptReal(char **cursor, double *value)
{
  const char *start = *cursor;

  *value = strtod(start, cursor);
  return *cursor > start;
}

/* A complex number is like "1. - 2. i" or "1.0e+00 + -2.0e+00i", or lacks the blanks around its plus. */
static bool AcceptScalar(char **cursor, double parts[2])
{
  double sign;

  parts[1] = 0;
  if (!AcceptReal(cursor, &parts[0])) return false;
  sign = Accept(cursor, "+ ") || (**cursor == '+' && Accept(cursor, "+")) ? 1 : Accept(cursor, "- ") ? -1 : 0;
  if (sign == 0) return true;
  if (!AcceptReal(cursor, &parts[1])) return false;
  parts[1] *= sign;
  return Accept(cursor, "i");
}

static bool AcceptIndex(char **cursor, long long *index)
{
  *cursor += strspn(*cursor, " \t");
  if (!isdigit((unsigned char)**cursor)) return false;
  *index = strtoll(*cursor, cursor, 10);
  return *index < PETSC_INT_MAX - 1;
}

static PetscErrorCode Advance(Listing *listing)
{
  return InputNextLine(listing->in, &listing->line, NULL, 0);
}

/* Appends the line's values, if it consists of values. The format ascii_index puts "7:" before them. */
static PetscErrorCode AcceptValues(Listing *listing, bool *accepted)
{
  const size_t before = listing->values->count;
  char        *cursor = listing->line;
  double       parts[2];
  PetscScalar  value;

  PetscFunctionBegin;
  *accepted = false;
  if (!cursor) PetscFunctionReturn(PETSC_SUCCESS);
  if (cursor[strspn(cursor, " 0123456789")] == ':') cursor = strchr(cursor, ':') + 1;
  while (!*accepted && AcceptScalar(&cursor, parts) && (!*cursor || isspace((unsigned char)*cursor))) {
    PetscCall(MakeScalar(listing->in, parts, &value));
    PetscCall(ListAppend(listing->values, &value, 1, sizeof(value)));
    *accepted = AtEndOfLine(cursor);
  }
  if (!*accepted) listing->values->count = before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceEntry(Listing *listing, long long row, long long column, PetscScalar value)
{
  PetscFunctionBegin;
  listing->columns = PetscMax(listing->columns, column + 1);
  if (listing->keep) PetscCall(ContentsAdd(listing->in, listing->contents, row, column, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* row 1: (0, -1.)  (1, 4.) */
static PetscErrorCode ReadSparseRows(Listing *listing)
{
  PetscFunctionBegin;
  for (char *cursor; (cursor = listing->line) && Accept(&cursor, "row "); listing->rows++) {
    long long   row, column;
    double      parts[2];
    PetscScalar value;

    InputCheck(listing->in, AcceptIndex(&cursor, &row) && Accept(&cursor, ":") && row == listing->rows,
               "expected row %lld", listing->rows);
    while (!AtEndOfLine(cursor)) {
      InputCheck(listing->in,
                 Accept(&cursor, "(") && AcceptIndex(&cursor, &column) && Accept(&cursor, ",") &&
                   AcceptScalar(&cursor, parts) && Accept(&cursor, ")"),
                 "expected entries like (3, -1.5)");
      PetscCall(MakeScalar(listing->in, parts, &value));
      PetscCall(PlaceEntry(listing, row, column, value));
    }
    PetscCall(Advance(listing));
  }
  listing->columns = PetscMax(listing->columns, listing->rows); /* empty columns leave no trace */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDenseRows(Listing *listing)
{
  PetscFunctionBegin;
  for (bool accepted;; listing->rows++) {
    listing->values->count = 0;
    PetscCall(AcceptValues(listing, &accepted));
    if (!accepted) break;
    const PetscScalar *values = listing->values->items;
    const long long    count  = (long long)listing->values->count;

    InputCheck(listing->in, !listing->rows || count == listing->columns,
               "the row has %lld values, but those before it have %lld", count, listing->columns);
    listing->columns = count;
    for (long long j = 0; j < count; j++)
      if (values[j] != 0) PetscCall(PlaceEntry(listing, listing->rows, j, values[j]));
    PetscCall(Advance(listing));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The argument of MATLAB's spconvert(): row, column, value and perhaps an imaginary part. */
static PetscErrorCode ReadConvertibleRows(Listing *listing)
{
  PetscFunctionBegin;
  for (char *cursor; (cursor = listing->line) && !StartsWith(cursor, "]");) {
    long long   row, column;
    double      parts[2] = {0, 0};
    PetscScalar value;

    InputCheck(listing->in,
               AcceptIndex(&cursor, &row) && AcceptIndex(&cursor, &column) && row && column &&
                 AcceptReal(&cursor, &parts[0]) &&
                 (AtEndOfLine(cursor) || (AcceptReal(&cursor, &parts[1]) && AtEndOfLine(cursor))),
               "expected a row and a column, counted from 1, and a value");
    listing->rows = PetscMax(listing->rows, row);
    PetscCall(MakeScalar(listing->in, parts, &value));
    PetscCall(PlaceEntry(listing, row - 1, column - 1, value));
    PetscCall(Advance(listing));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBracket(const Listing *listing)
{
  PetscFunctionBegin;
  InputCheck(listing->in, StartsWith(listing->line, "]"), "%s",
             listing->line ? "expected numbers or a closing bracket" : "the file ends before the closing bracket");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves past the lines that name the object and its type. `sbaij` is left alone if they give none. */
static PetscErrorCode SkipHeading(Listing *listing, const char *object, Sbaij *sbaij)
{
  PetscFunctionBegin;
  while (StartsWith(listing->line, object) || StartsWith(listing->line, "type:")) {
    if (StartsWith(listing->line, "type:")) *sbaij = strstr(listing->line, "sbaij") ? SBAIJ_SURELY : SBAIJ_NOT;
    PetscCall(Advance(listing));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadListedMatrix(Listing *listing, bool forMatlab)
{
  const bool convertible = StartsWith(listing->line, "zzz");
  Sbaij      sbaij       = forMatlab ? SBAIJ_NOT : SBAIJ_PERHAPS;

  PetscFunctionBegin;
  listing->keep = SeriesNextMatrix(&listing->series, true);
  listing->rows = listing->columns = 0;
  if (forMatlab) {
    if (Assigns(listing->line, "zeros(")) PetscCall(Advance(listing));
    InputCheck(listing->in, listing->line && Assigns(listing->line, "["), "expected a line like 'zzz = ['");
    PetscCall(Advance(listing));
  } else PetscCall(SkipHeading(listing, "Mat Object:", &sbaij));
  if (convertible) PetscCall(ReadConvertibleRows(listing));
  else PetscCall(StartsWith(listing->line, "row ") ? ReadSparseRows(listing) : ReadDenseRows(listing));
  if (forMatlab) PetscCall(CheckBracket(listing));
  if (!listing->keep) PetscFunctionReturn(PETSC_SUCCESS);
  InputCheck(listing->in, listing->rows,
             "the viewer has printed no entries of the matrix; dump it with -ksp_view_mat binary");
  PetscCall(ContentsSetShape(listing->in, listing->contents, listing->rows, listing->columns, SYMMETRY_GENERAL));
  listing->contents->sbaij = sbaij;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadListedVector(Listing *listing, bool forMatlab)
{
  Sbaij unused;

  PetscFunctionBegin;
  listing->values->count = 0;
  PetscCall(Advance(listing));
  if (!forMatlab) PetscCall(SkipHeading(listing, "Vec Object:", &unused));
  for (bool accepted;;) {
    PetscCall(AcceptValues(listing, &accepted));
    if (!accepted && !StartsWith(listing->line, "Process [")) break;
    PetscCall(Advance(listing));
  }
  if (forMatlab) PetscCall(CheckBracket(listing));
  if (!SeriesNextVector(&listing->series)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SeriesKeepVector(&listing->series, (long long)listing->values->count));
  PetscCall(PetscArraycpy(listing->contents->rhs, (PetscScalar *)listing->values->items, listing->values->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadPetscText(Input *in, Contents *contents)
{
  Listing listing = {.in       = in,
                     .contents = contents,
                     .series   = {.contents = contents},
                     .line     = in->line,
                     .values   = &contents->scratch[0]};
  bool    rounded = false;

  PetscFunctionBegin;
  while (listing.line && !SeriesIsSettled(&listing.series)) {
    char      *line      = listing.line;
    const bool forMatlab = Assigns(line, "zeros(") || Assigns(line, "[");

    if (!BeginsPetscText(line)) {
      InputCheck(in, !StartsWith(line, "row ") || !strstr(line, ": ("),
                 "the rows of the matrix are interrupted before this one");
      PetscCall(Advance(&listing));
      continue;
    }
    rounded |= !forMatlab;
    if (forMatlab ? Assigns(line, "[") && !StartsWith(line, "zzz") : StartsWith(line, "Vec"))
      PetscCall(ReadListedVector(&listing, forMatlab));
    else PetscCall(ReadListedMatrix(&listing, forMatlab));
  }
  contents->origin.format = rounded ? "PETSc text" : "PETSc text for MATLAB";
  if (rounded) AddNote(OwnNote(contents), "this viewer may have rounded the values to 6 digits");
  PetscCall(SeriesEnd(in, &listing.series));
  PetscFunctionReturn(PETSC_SUCCESS);
}
