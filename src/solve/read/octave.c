/* Octave's text: each variable is comment lines like "# name: A", "# type: sparse matrix" and "# rows: 3", and then its
   triplets, its rows or its diagonal. All arrays are read, since the file cannot be read twice. */
#include "formats.h"

typedef enum {
  OTHER,
  SPARSE,
  DENSE,
  DIAGONAL
} Layout;

/* The lists match: a part's `start` is the place of its variable. */
typedef struct {
  Layout    layout;
  long long rows, columns, nnz;
  long long lines;        /* that have been read */
  size_t    first, count; /* of its cells */
} Variable;

typedef struct {
  long long row, column;
  double    parts[2];
} Triplet;

typedef struct {
  Input *in;
  List  *parts, *variables, *cells;
} Octave;

bool IsOctaveText(const char *comments)
{
  const char *type = strstr(comments, "\ntype: ");

  while (type && type > comments && type[-1] != '\n') type--;
  return type && !strncmp(type, "name: ", 6);
}

static Variable *Latest(const Octave *reader)
{
  return (Variable *)reader->variables->items + reader->variables->count - 1;
}

static PetscErrorCode ReadKeyword(Octave *reader, const char *key, const char *value)
{
  PetscFunctionBegin;
  if (!strcmp(key, "name")) {
    Part part = {.start = (long long)reader->parts->count};

    (void)snprintf(part.name, sizeof(part.name), "%s", value);
    HideControls(part.name);
    memcpy(part.stem, part.name, sizeof(part.stem));
    PetscCall(ListAppend(reader->parts, &part, 1, sizeof(part)));
    PetscCall(ListAppend(reader->variables, &(Variable){.first = reader->cells->count}, 1, sizeof(Variable)));
  }
  if (!reader->variables->count) PetscFunctionReturn(PETSC_SUCCESS);
  Variable *variable = Latest(reader);

  if (variable->lines) PetscFunctionReturn(PETSC_SUCCESS); /* a comment among its values */
  if (!strcmp(key, "type")) {
    InputCheck(reader->in, !strstr(value, "struct") && !strstr(value, "cell"),
               "Octave's text is read without structures and cells; save the file with -v7");
    if (strstr(value, "matrix") && !strstr(value, "permutation"))
      variable->layout = strstr(value, "sparse") ? SPARSE : strstr(value, "diagonal") ? DIAGONAL : DENSE;
  } else if (!strcmp(key, "ndims")) variable->layout = OTHER;
  else if (!strcmp(key, "rows")) PetscCall(InputCount(reader->in, value, "number of rows", &variable->rows));
  else if (!strcmp(key, "columns")) PetscCall(InputCount(reader->in, value, "number of columns", &variable->columns));
  else if (!strcmp(key, "nnz")) PetscCall(InputCount(reader->in, value, "number of entries", &variable->nnz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadKeywords(Octave *reader, char *comments)
{
  char *rest, *words[1];

  PetscFunctionBegin;
  for (char *line = strtok_r(comments, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
    char *colon = strchr(line, ':'), *value = colon ? colon + 1 + strspn(colon + 1, " \t") : NULL;

    if (!colon) continue;
    *colon = 0;
    if (strcmp(line, "type") != 0) (void)SplitWords(value, words, 1);
    PetscCall(ReadKeyword(reader, line, value));
  }
  comments[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A complex number is like (1.5,-2). An Inf or a NaN matters only in a variable that is chosen. */
static PetscErrorCode AddCell(Octave *reader, long long row, long long column, char *word)
{
  Triplet cell  = {row, column, {0, 0}};
  char   *comma = *word == '(' ? strchr(word++, ',') : NULL, *parts[] = {word, comma ? comma + 1 : NULL};

  PetscFunctionBegin;
  if (comma) comma[strcspn(comma, ")")] = 0;
  if (comma) *comma = 0;
  for (int p = 0; p < 2 && parts[p]; p++) {
    if (strpbrk(parts[p], "NI")) cell.parts[p] = NAN;
    else PetscCall(InputReal(reader->in, parts[p], &cell.parts[p]));
  }
  if (Latest(reader)->layout != SPARSE && cell.parts[0] == 0 && cell.parts[1] == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ListAppend(reader->cells, &cell, 1, sizeof(cell)));
  Latest(reader)->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadValues(Octave *reader, char *line)
{
  Input          *in       = reader->in;
  Variable       *variable = Latest(reader);
  const long long width    = variable->layout == DENSE ? variable->columns : 1;
  long long       row = variable->lines++, column = 0;
  char           *words[3], *rest;

  PetscFunctionBegin;
  if (variable->layout == SPARSE) {
    InputCheck(in, SplitWords(line, words, 3) == 3, "expected a row, a column and a value");
    PetscCall(InputCount(in, words[0], "row index", &row));
    PetscCall(InputCount(in, words[1], "column index", &column));
    PetscCall(CheckIndex(in, "row index", row, variable->rows));
    PetscCall(CheckIndex(in, "column index", column, variable->columns));
    PetscCall(AddCell(reader, row - 1, column - 1, words[2]));
  } else if (variable->layout != OTHER) {
    for (char *word = strtok_r(line, " \t", &rest); word; word = strtok_r(NULL, " \t", &rest), column++)
      PetscCall(AddCell(reader, row, variable->layout == DENSE ? column : row, word));
    InputCheck(in, column == width, "the line has %lld values, where %lld are due", column, width);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeVariable(void *context, const Part *part, Contents *contents)
{
  const Octave   *reader   = context;
  const Variable *variable = (const Variable *)reader->variables->items + part->start;
  const long long due      = variable->layout == SPARSE  ? variable->nnz
                             : variable->layout == DENSE ? variable->rows
                                                         : PetscMin(variable->rows, variable->columns);
  PetscScalar     value;

  PetscFunctionBegin;
  InputCheck(reader->in, variable->layout != OTHER, "the variable %s is no matrix or vector of doubles", part->name);
  InputCheck(reader->in, variable->lines == due, "the variable %s has %lld lines, where %lld are due", part->name,
             variable->lines, due);
  PetscCall(ContentsSetShape(reader->in, contents, variable->rows, variable->columns, SYMMETRY_GENERAL));
  for (size_t k = 0; k < variable->count; k++) {
    const Triplet *cell = (const Triplet *)reader->cells->items + variable->first + k;

    PetscCall(MakeScalar(reader->in, cell->parts, &value));
    PetscCall(ContentsAdd(reader->in, contents, cell->row, cell->column, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadOctaveText(Input *in, Contents *contents)
{
  Octave reader = {in, &contents->scratch[0], &contents->scratch[1], &contents->scratch[2]};
  char   comments[sizeof(contents->origin.comments)], *line = in->line;

  PetscFunctionBegin;
  contents->origin.format = "Octave text";
  for (int k = 0; k < 3; k++) contents->scratch[k].count = 0;
  memcpy(comments, contents->origin.comments, sizeof(comments));
  do {
    PetscCall(ReadKeywords(&reader, comments));
    InputCheck(in, reader.variables->count, "the values have no '# name:' before them");
    PetscCall(ReadValues(&reader, line));
    PetscCall(InputNextLine(in, &line, comments, sizeof(comments)));
  } while (line);
  in->unplaced = true;
  for (size_t k = 0; k < reader.parts->count; k++) {
    const Variable *variable = (const Variable *)reader.variables->items + k;

    if (variable->layout != OTHER)
      PartSetShape((Part *)reader.parts->items + k, variable->rows, variable->columns, variable->layout == SPARSE);
  }
  PetscCall(ReadParts(in, reader.parts, "variable", TakeVariable, &reader, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}
