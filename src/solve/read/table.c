/* Plain and CSV tables: a matrix as row, column and value, or a vector as one value a line. */
#include "formats.h"
#include <ctype.h>
#include <strings.h>

#define MOST_TABLE_FIELDS 8 /* in a line: the four that count, and some that a spreadsheet adds */

enum {
  ROW,
  COLUMN,
  REAL_PART,
  IMAGINARY_PART,
  ROLES
};

typedef struct {
  Input    *in;
  Contents *contents;
  char     *fields[MOST_TABLE_FIELDS];
  int       count;         /* of fields in the line at hand; 0 at the end of the file */
  char      separator;     /* of that line: a comma, a semicolon or a blank */
  int       width;         /* of every line; 0 until that is known */
  int       places[ROLES]; /* among the fields; -1 for none */
  bool      labelled;      /* the first field labels the line, as pandas and R write it */
  char      decimalMark;   /* 0 until a value has shown it */
} Table;

/* Cuts at the separator, and strips blanks and quotes. Empty fields at the end do not count. */
static int SplitAtSeparator(char *line, char separator, char *fields[MOST_TABLE_FIELDS])
{
  int count = 0;

  for (int k = 0; line; k++) {
    char *field = line + strspn(line, " \t"), *closing = *field == '"' ? strchr(field + 1, '"') : NULL;
    char *next = strchr(closing ? closing : field, separator), *end = next ? next : field + strlen(field);

    while (end > field && strchr(" \t\"", end[-1])) end--;
    field += closing && field < end;
    *end = 0;
    if (k < MOST_TABLE_FIELDS) fields[k] = field;
    if (*field) count = k + 1;
    line = next ? next + 1 : NULL;
  }
  return count;
}

/* A lone comma between digits is a decimal comma, which is refused by name. */
static char FindSeparator(const Table *table, const char *line)
{
  const char *comma = strchr(line, ',');

  if (strchr(line, ';')) return ';';
  if (comma && (table->labelled || line[0] == ',' || (table->contents->onlyRhs && isalpha((unsigned char)line[0]))))
    return ',';
  if (!comma || (table->contents->onlyRhs && comma[1] && line[0] != '"')) return ' ';
  return strchr(comma + 1, ',') || table->contents->onlyRhs || line[0] == '"' ? ',' : ' ';
}

static PetscErrorCode SplitLine(Table *table, char *line)
{
  PetscFunctionBegin;
  for (table->count = 0; line;) {
    line[strcspn(line, "#%")] = 0;
    table->separator          = FindSeparator(table, line);
    if (table->separator == ' ')
      for (char *quote = line; (quote = strchr(quote, '"'));) *quote = ' ';
    table->count = table->separator == ' ' ? SplitWords(line, table->fields, MOST_TABLE_FIELDS)
                                           : SplitAtSeparator(line, table->separator, table->fields);
    if (table->count) break;
    PetscCall(InputNextLine(table->in, &line, NULL, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextRecord(Table *table)
{
  char *line;

  PetscFunctionBegin;
  PetscCall(InputNextLine(table->in, &line, NULL, 0));
  PetscCall(SplitLine(table, line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsHeading(const Table *table)
{
  const char *first = table->fields[0] + strspn(table->fields[0], "+-.");

  return (*first < '0' || *first > '9') && strcasecmp(first, "nan") != 0 && strcasecmp(first, "inf") != 0;
}

static int RoleOfTitle(const char *title)
{
  static const char *const titles[ROLES] = {" row rows i r row_index ",
                                            " col cols column columns j c col_index column_index ",
                                            " value values val data v x a entry re real ", " im imag imaginary "};
  char                     word[32];

  (void)snprintf(word, sizeof(word), " %s ", title);
  for (int role = 0; role < ROLES; role++)
    for (const char *c = titles[role]; *c; c++)
      if (!strncasecmp(c, word, strlen(word))) return role;
  return -1;
}

/* Titles that name the row and the column may put them in any order, and among other fields. An unnamed value is the
   last one left. */
static void ReadTitles(Table *table)
{
  int places[ROLES] = {-1, -1, -1, -1}, spare = -1;

  for (int k = 0; k < PetscMin(table->count, MOST_TABLE_FIELDS); k++) {
    const int role = RoleOfTitle(table->fields[k]);

    if (role < 0) spare = k;
    else places[role] = k;
  }
  if (places[REAL_PART] < 0) places[REAL_PART] = spare;
  if (places[ROW] < 0 || places[COLUMN] < 0 || places[REAL_PART] < 0 || table->count > MOST_TABLE_FIELDS) return;
  memcpy(table->places, places, sizeof(places));
  table->width = table->count;
}

static PetscErrorCode SkipHeadings(Table *table)
{
  PetscFunctionBegin;
  const Input *in     = table->in;
  const char  *second = in->nextHeld < in->heldCount ? in->held[in->nextHeld].text : "";

  /* With tabs between the fields, an empty first title leaves only its tab. */
  table->labelled = table->contents->onlyRhs && in->line[0] == '\t' && second[0] != '\t' && strchr(second, '\t');
  PetscCall(table->labelled ? NextRecord(table) : SplitLine(table, table->in->line));
  for (int k = 0; k < MOST_LINES_AHEAD && table->count && IsHeading(table); k++) {
    table->labelled = table->count > 1 && (!table->fields[0][0] || !strcasecmp(table->fields[0], "index") ||
                                           (table->contents->onlyRhs && RoleOfTitle(table->fields[0]) == ROW));
    if (!table->contents->onlyRhs) ReadTitles(table);
    PetscCall(NextRecord(table));
  }
  InputCheck(table->in, table->count && !IsHeading(table),
             "unknown format: there is no %%%%MatrixMarket banner, no Harwell-Boeing or Rutherford-Boeing header, no "
             "PETSc object and no table of numbers");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Spreadsheets that separate by semicolons do so because they write decimal commas. */
static PetscErrorCode ParseField(Table *table, char *field, double *value)
{
  char *mark = table->separator == ';' ? strpbrk(field, ".,") : NULL;

  PetscFunctionBegin;
  if (mark) {
    InputCheck(table->in, (!table->decimalMark || table->decimalMark == *mark) && !strpbrk(mark + 1, ".,"),
               "'%.40s' is ambiguous: the file has both points and commas in its numbers; write them like 1234.5",
               field);
    table->decimalMark = *mark;
    *mark              = '.';
  }
  PetscCall(InputReal(table->in, field, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MATLAB and NumPy write indices like 1.000e+00 by default. */
static PetscErrorCode ParseIndex(Table *table, char *field, const char *what, PetscInt *index)
{
  double number;

  PetscFunctionBegin;
  PetscCall(ParseField(table, field, &number));
  InputCheck(table->in, number >= 0 && number == floor(number),
             "the %s '%.40s' is not a whole number from 0 up; a line must hold a row, a column and a value", what,
             field);
  InputCheck(table->in, number < (double)(PETSC_INT_MAX - 1),
             "the %s %.40s is too large for the %zu-bit indices of this PETSc", what, field, 8 * sizeof(PetscInt));
  *index = (PetscInt)number;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseTriplet(Table *table, Entry *entry)
{
  double parts[2] = {0, 0};

  PetscFunctionBegin;
  InputCheck(table->in, table->count == table->width, "found %d field%s, expected %d", table->count,
             table->count == 1 ? "" : "s", table->width);
  PetscCall(ParseIndex(table, table->fields[table->places[ROW]], "row index", &entry->row));
  PetscCall(ParseIndex(table, table->fields[table->places[COLUMN]], "column index", &entry->column));
  for (int p = 0; p < 2; p++)
    if (table->places[REAL_PART + p] >= 0)
      PetscCall(ParseField(table, table->fields[table->places[REAL_PART + p]], &parts[p]));
  PetscCall(MakeScalar(table->in, parts, &entry->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A first line like "100 100 460" looks like an entry. It gives the sizes if it counts the others and lies beyond or at
   their corner. */
static PetscErrorCode DropLineOfSizes(Input *in, Contents *contents)
{
  Entry       *entries = contents->entries.items;
  const Entry  first   = entries[0];
  const size_t others  = contents->entries.count - 1;
  const double claimed = (double)PetscRealPart(first.value);
  bool corner = first.row == first.column && claimed >= (double)first.row && claimed == floor(claimed) && others,
       again = false, fromZero = false, reached = false;

  PetscFunctionBegin;
  for (size_t k = 1; k <= others && corner; k++) {
    corner = entries[k].row <= first.row && entries[k].column <= first.row;
    again |= entries[k].row == first.row && entries[k].column == first.row;
    reached |= entries[k].row == first.row || entries[k].column == first.row;
    fromZero |= !entries[k].row;
  }
  if (!corner) PetscFunctionReturn(PETSC_SUCCESS);
  if (claimed != (double)others) {
    InputCheck(in, !again && (reached || !fromZero || first.row == 1),
               "the first line is ambiguous: it looks like sizes, but counts %.0f entries where %zu follow; correct "
               "it, or move it down if it is an entry",
               claimed, others);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  memmove(entries, entries + 1, others * sizeof(Entry));
  contents->entries.count--;
  AddNote(contents->origin.note, "the first line gives the sizes");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Indices count from 0 if there is a 0: otherwise the first row would be empty. */
static PetscErrorCode SetBaseAndShape(Input *in, Contents *contents)
{
  Entry   *entries = contents->entries.items;
  PetscInt base = 1, lastRow = 0, lastColumn = 0;

  PetscFunctionBegin;
  for (size_t k = 0; k < contents->entries.count; k++) {
    if (!entries[k].row || !entries[k].column) base = 0;
    lastRow    = PetscMax(lastRow, entries[k].row);
    lastColumn = PetscMax(lastColumn, entries[k].column);
  }
  for (size_t k = 0; k < contents->entries.count; k++) {
    entries[k].row -= base;
    entries[k].column -= base;
  }
  PetscCall(ContentsSetShape(in, contents, lastRow + 1 - base, lastColumn + 1 - base, SYMMETRY_GENERAL));
  InputCheck(in, contents->entries.count >= (size_t)contents->order,
             "read as row, column and value, the %zu lines cannot fill %" PetscInt_FMT " rows", contents->entries.count,
             contents->order);
  AddNote(contents->origin.note, "counted from %" PetscInt_FMT, base);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTriplets(Table *table)
{
  Input *in = table->in;
  Entry  entry;

  PetscFunctionBegin;
  table->contents->origin.format = "triplets";
  if (!table->width && table->count < 3) { /* the sizes, which the entries show too */
    PetscCall(NextRecord(table));
    InputCheck(in, table->count >= 3,
               "a matrix needs a row, a column and a value in each line; a vector goes after -rhs");
  }
  if (!table->width) {
    InputCheck(in, table->count <= ROLES + table->labelled && table->count >= 3 + table->labelled,
               "found %d fields, expected a row, a column, a value and perhaps its imaginary part; write a dense "
               "matrix in Matrix Market format",
               table->count);
    table->width = table->count;
    for (int role = 0; role < ROLES; role++)
      table->places[role] = role + table->labelled < table->count ? role + table->labelled : -1;
  }
  while (table->count) {
    PetscCall(ParseTriplet(table, &entry));
    PetscCall(ContentsAdd(in, table->contents, entry.row, entry.column, entry.value));
    PetscCall(NextRecord(table));
  }
  in->unplaced = true;
  PetscCall(DropLineOfSizes(in, table->contents));
  PetscCall(SetBaseAndShape(in, table->contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Labels that count the lines. Any others may mean that the rows are in another order. */
static PetscErrorCode CheckLabel(Table *table, PetscInt i, PetscInt *base)
{
  PetscInt label;

  PetscFunctionBegin;
  PetscCall(ParseIndex(table, table->fields[0], "label", &label));
  if (!i) *base = label == 1;
  InputCheck(table->in, label == i + *base,
             "the label %" PetscInt_FMT " does not count the lines; sort them, or write the values alone", label);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadColumnOfValues(Table *table)
{
  Input    *in       = table->in;
  Contents *contents = table->contents;
  PetscInt  base     = 0;
  /* Perhaps: pandas's title for a nameless column. */
  bool titled = !table->labelled && !strcmp(table->fields[0], "0");

  PetscFunctionBegin;
  contents->origin.format = "plain text";
  PetscCall(ContentsSetShape(in, contents, contents->order, 1, SYMMETRY_GENERAL));
  for (PetscInt i = 0; i < contents->order; i++) {
    double parts[2] = {0, 0};

    InputCheck(in, table->count, "too few entries: the file ends after %" PetscInt_FMT " of %" PetscInt_FMT, i,
               contents->order);
    InputCheck(in, table->count == 1 + table->labelled, "found %d fields, expected %d (one value a line)", table->count,
               1 + table->labelled);
    if (table->labelled) PetscCall(CheckLabel(table, i, &base));
    PetscCall(ParseField(table, table->fields[table->labelled], &parts[0]));
    PetscCall(MakeScalar(in, parts, &contents->rhs[i]));
    PetscCall(NextRecord(table));
    if (i + 1 < contents->order || !table->count || !titled) continue;
    memmove(contents->rhs, contents->rhs + 1, (size_t)i-- * sizeof(*contents->rhs));
    AddNote(contents->origin.rhsNote, "the first line, 0, is taken for a title");
    titled = false;
  }
  InputCheck(in, !table->count, "too many entries: the file goes on after the %" PetscInt_FMT " expected",
             contents->order);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadTable(Input *in, Contents *contents)
{
  Table table = {.in = in, .contents = contents};

  PetscFunctionBegin;
  PetscCall(SkipHeadings(&table));
  PetscCall(contents->onlyRhs ? ReadColumnOfValues(&table) : ReadTriplets(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}
