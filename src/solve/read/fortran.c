/* Numbers laid out by a Fortran format such as (16I5), (1P,4D20.12) or (SP,3(E24.16,1X)). */
#include "fortran.h"
#include <ctype.h>
#include <math.h>

#define MOST_STEPS    (16 * MOST_FIELDS) /* descriptors that a format may run: nested repeats must end */
#define LARGEST_SCALE 99                 /* k of kP: a power of ten that cannot overflow */

static int TakeNumber(const char **cursor, int fallback)
{
  int value = 0;

  if (!isdigit((unsigned char)**cursor)) return fallback;
  for (; isdigit((unsigned char)**cursor); ++*cursor) value = PetscMin(10 * value + (**cursor - '0'), 9999);
  return value;
}

static bool Take(const char **cursor, const char *text)
{
  if (strncmp(*cursor, text, strlen(text)) != 0) return false;
  *cursor += strlen(text);
  return true;
}

/* A format being run as Fortran would. Its text has no blanks, and is in upper case. */
typedef struct {
  Format     *format;
  const char *reversion; /* where a later pass begins: at the last group of the outermost list */
  Field       state;     /* the column, the scale and the flags, which the next field takes over */
  int         steps;
} Interpreter;

/* Iw[.m], Fw.d, Dw.d, or Ew.d[Ee] with E, ES, EN or G. */
static bool AddFields(Interpreter *run, const char **cursor, int repeat)
{
  Format *format = run->format;
  Field  *field  = &run->state;

  if (!**cursor || !strchr("IEDFG", **cursor)) return false;
  field->letter = *(*cursor)++;
  if (field->letter == 'E' && !Take(cursor, "S")) (void)Take(cursor, "N");
  field->width    = (short)TakeNumber(cursor, 0);
  field->decimals = (short)(Take(cursor, ".") ? TakeNumber(cursor, 0) : 0);
  if (Take(cursor, "E")) (void)TakeNumber(cursor, 0);
  if (!field->width || field->width > WIDEST_FIELD || repeat > MOST_FIELDS - format->count) return false;
  format->widest = PetscMax(format->widest, field->width);
  for (; repeat > 0; repeat--, field->column += field->width, field->beginsLine = false)
    format->fields[format->count++] = *field;
  return true;
}

/* Runs a descriptor that reads no number, if one comes next. `number` stood before it. Those for signs matter only in
   writing. */
static bool RunControl(Field *state, const char **cursor, int number)
{
  if (Take(cursor, "P")) state->scale = (short)number;
  else if (Take(cursor, "X")) state->column += number;
  else if (Take(cursor, "TR")) state->column += TakeNumber(cursor, 0);
  else if (Take(cursor, "TL")) state->column -= TakeNumber(cursor, 0);
  else if (Take(cursor, "T")) state->column = TakeNumber(cursor, 1) - 1;
  else if (Take(cursor, "BN") || Take(cursor, "BZ")) state->blanksAreZeros = (*cursor)[-1] == 'Z';
  else if (Take(cursor, "/"))
    *state = (Field){.scale = state->scale, .blanksAreZeros = state->blanksAreZeros, .beginsLine = true};
  else if (!Take(cursor, "SP") && !Take(cursor, "SS") && !Take(cursor, "S") && !Take(cursor, ":") && !Take(cursor, ","))
    return false;
  state->column = PetscMax(state->column, 0);
  return true;
}

/* Runs the descriptors up to and past a closing parenthesis. */
static bool RunList(Interpreter *run, const char **cursor, bool outermost)
{
  while (!Take(cursor, ")")) {
    const char *start  = *cursor;
    const int   sign   = Take(cursor, "-") ? -1 : (Take(cursor, "+"), 1);
    const int   number = sign * TakeNumber(cursor, 1);

    if (++run->steps > MOST_STEPS || (**cursor == 'P' ? abs(number) > LARGEST_SCALE : number <= 0)) return false;
    if (Take(cursor, "(")) {
      const char *group = *cursor;

      if (outermost) run->reversion = start;
      for (int k = 0; k < number; k++) {
        *cursor = group;
        if (++run->steps > MOST_STEPS || !RunList(run, cursor, false)) return false;
      }
    } else if (!RunControl(&run->state, cursor, number) && !AddFields(run, cursor, number)) return false;
  }
  return true;
}

static bool Expand(Format *format)
{
  Interpreter run = {.format = format, .reversion = format->text + 1};

  format->count = format->widest = 0;
  for (int pass = 0; pass < 2; pass++) {
    const char *cursor = run.reversion;

    format->again        = format->count;
    run.state.column     = 0;
    run.state.beginsLine = true;
    if (!RunList(&run, &cursor, true) || *cursor || format->count == format->again) return false;
  }
  return true;
}

PetscErrorCode ParseFormat(Input *in, const char **cursor, const char *what, Format *format)
{
  const char *c      = strchr(*cursor, '(');
  size_t      length = 0;
  int         depth  = 0;

  PetscFunctionBegin;
  InputCheck(in, c, "the Fortran format of the %s is missing", what);
  do {
    depth += (*c == '(') - (*c == ')');
    if (!isspace((unsigned char)*c)) format->text[length++] = (char)toupper((unsigned char)*c);
  } while (*++c && depth && length + 1 < sizeof(format->text));
  format->text[length] = 0;
  *cursor              = c;
  InputCheck(in, Expand(format),
             "cannot read the %s in the Fortran format '%s'; formats like (16I5) and (1P,4E20.12) are known", what,
             format->text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SectionBegin(Section *section, Input *in, const Format *format, long long count, const char *what)
{
  section->in     = in;
  section->format = format;
  section->what   = what;
  section->count  = count;
  section->taken  = 0;
  section->first = section->next = section->end = 0;
}

/* Whether blanks cut the line into exactly the numbers that are due. Many programs write other widths than they
   declare. */
static bool CutAtBlanks(Section *section, const char *line, size_t length)
{
  if (length >= sizeof(section->storage) || section->format->fields[section->first].blanksAreZeros) return false;
  memcpy(section->storage, line, length + 1);
  if (SplitWords(section->storage, section->words, MOST_FIELDS) != section->end) return false;
  /* A word wider than a field is two fields that touch, and then some other word is not a whole field. */
  for (int k = 0; k < section->end; k++)
    if (section->end > 1 &&
        (strlen(section->words[k]) > (size_t)section->format->fields[section->first + k].width + 1 ||
         strchr("EeDd", section->words[k][strlen(section->words[k]) - 1])))
      return false;
  return true;
}

/* Copies a field without its blanks, and says whether any stood where only a misplaced field has them: not after an
   exponent's letter. */
static bool CopyField(const char *from, size_t width, bool blanksAreZeros, char *to)
{
  size_t length = 0;
  bool   broken = false;

  for (size_t k = 0; k < width; k++) {
    if (isspace((unsigned char)from[k])) {
      if (length && blanksAreZeros) to[length++] = '0';
      continue;
    }
    if (length && !blanksAreZeros && isspace((unsigned char)from[k - 1]) && !strchr("EeDd", to[length - 1]))
      broken = true;
    to[length++] = from[k];
  }
  to[length] = 0;
  return broken;
}

/* A blank field is zero. One that the line does not reach is more likely the mark of a damaged file. */
static PetscErrorCode CutAtColumns(Section *section, int fields, const char *line, size_t length)
{
  const Format *format = section->format;

  PetscFunctionBegin;
  for (int k = 0; k < fields; k++) {
    const Field *field = &format->fields[section->first + k];
    const size_t start = PetscMin((size_t)field->column, length),
                 width = PetscMin((size_t)field->width, length - start);
    char      *word    = section->storage + (size_t)k * (WIDEST_FIELD + 1);
    const bool split   = CopyField(line + start, width, field->blanksAreZeros, word);
    const bool spills  = *word && k < section->end && start + width < length &&
                        !isspace((unsigned char)line[start + width]) && k + 1 < fields &&
                        field[1].column > field->column + field->width;

    InputCheck(section->in, !split && !spills, "the %s do not line up with their format %s", section->what,
               format->text);
    InputCheck(section->in, *word || k >= section->end || width == (size_t)field->width,
               "too few %s: the line has %d where %d are due in the format %s", section->what, k, section->end,
               format->text);
    InputCheck(section->in, !*word || k < section->end, "too many %s: the line goes on after the %lld expected",
               section->what, section->count);
    section->words[k] = *word ? word : memcpy(word, "0", 2);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextWord(Section *section, const char **word)
{
  const Format *format = section->format;

  PetscFunctionBegin;
  if (section->next == section->end) {
    char *line;
    int   fields = 1;

    PetscCall(InputNextLine(section->in, &line, NULL, 0));
    InputCheck(section->in, line, "too few %s: the file ends after %lld of %lld", section->what, section->taken,
               section->count);
    section->first += section->end;
    if (section->first == format->count) section->first = format->again;
    while (section->first + fields < format->count && !format->fields[section->first + fields].beginsLine) fields++;
    section->next = 0;
    section->end  = (int)PetscMin(fields, section->count - section->taken);
    if (!CutAtBlanks(section, line, strlen(line))) PetscCall(CutAtColumns(section, fields, line, strlen(line)));
  }
  section->taken++;
  *word = section->words[section->next++];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SectionCount(Section *section, const char *what, long long *value)
{
  const char *word;

  PetscFunctionBegin;
  PetscCall(NextWord(section, &word));
  PetscCall(InputCount(section->in, word, what, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fortran reads 4 under E20.12 as 4e-12, and 4.0 under 1P as 0.4. It never writes such fields, so their author may well
   have meant 4. */
PetscErrorCode SectionReal(Section *section, double *value)
{
  const Format *format = section->format;
  const Field  *field;
  const char   *word;

  PetscFunctionBegin;
  PetscCall(NextWord(section, &word));
  field = &format->fields[section->first + section->next - 1];
  PetscCall(InputReal(section->in, word, value));
  if (*value == 0 || field->letter == 'I') PetscFunctionReturn(PETSC_SUCCESS);
  InputCheck(section->in, strchr(word, '.') || !field->decimals,
             "'%.40s' is ambiguous: it has no decimal point, and the format %s implies %d decimals", word, format->text,
             field->decimals);
  if (field->scale && !strpbrk(word + 1, "EeDdQq+-")) {
    InputCheck(section->in, field->letter == 'F',
               "'%.40s' is ambiguous: it has no exponent, and the format %s implies a scale factor", word,
               format->text);
    *value /= pow(10, field->scale);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
