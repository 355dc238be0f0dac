#include "fortran.h"
#include <ctype.h>
#include <math.h>

static int TakeNumber(const char **cursor, int fallback)
{
  int value = 0;

  if (!isdigit((unsigned char)**cursor)) return fallback;
  for (; isdigit((unsigned char)**cursor); ++*cursor) value = PetscMin(10 * value + (**cursor - '0'), 9999);
  return value;
}

static bool Take(const char **cursor, char c)
{
  if (**cursor != c) return false;
  ++*cursor;
  return true;
}

/* Takes a number that is followed by `letter`, as in 1P or 2X, and a comma after it; 0 if there is none. */
static int TakePrefix(const char **cursor, char letter)
{
  const char *c      = *cursor;
  const int   sign   = letter == 'P' && Take(&c, '-') ? -1 : 1;
  const int   number = TakeNumber(&c, 1);

  if (!Take(&c, letter)) return 0;
  (void)Take(&c, ',');
  *cursor = c;
  return sign * number;
}

/* ( [nX] [kP] [r] [( [nX] [kP]] Lw[.d[Ee]] [)] ), without blanks and in upper case */
static bool ParseDescriptors(Format *format)
{
  const char *c   = format->text + 1;
  int         gap = 0;
  bool        grouped;

  format->indent = TakePrefix(&c, 'X');
  format->scale  = TakePrefix(&c, 'P');
  format->fields = TakeNumber(&c, 1);
  grouped        = Take(&c, '(');
  if (grouped) {
    gap = TakePrefix(&c, 'X');
    format->scale += TakePrefix(&c, 'P');
  }
  if (!*c || !strchr("IEDFG", *c)) return false;
  format->letter = *c++;
  if (format->letter == 'E' && !Take(&c, 'S')) (void)Take(&c, 'N');
  format->width    = gap + TakeNumber(&c, 0);
  format->decimals = Take(&c, '.') ? TakeNumber(&c, 0) : 0;
  if (Take(&c, 'E')) (void)TakeNumber(&c, 0);
  if (grouped && !Take(&c, ')')) return false;
  return !strcmp(c, ")") && format->fields > 0 && format->fields <= MOST_FIELDS && format->width > 0 && format->width <= WIDEST_FIELD &&
         abs(format->scale) < 100;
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
  InputCheck(in, ParseDescriptors(format), "cannot read the %s in the Fortran format '%s'; formats like (16I5) and (1P,4E20.12) are known", what, format->text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SectionBegin(Section *section, Input *in, const Format *format, long long count, const char *what)
{
  section->in     = in;
  section->format = format;
  section->what   = what;
  section->count  = count;
  section->taken  = 0;
  section->next = section->end = 0;
}

/* Whether blanks cut the line into exactly the numbers that are due. Many programs write other widths than they declare. */
static bool CutAtBlanks(Section *section, const char *line, size_t length)
{
  if (length >= sizeof(section->storage)) return false;
  memcpy(section->storage, line, length + 1);
  if (SplitWords(section->storage, section->words, MOST_FIELDS) != section->end) return false;
  /* A word wider than a field is two fields that touch, and then some other word is not a whole field. */
  for (int k = 0; k < section->end; k++)
    if (section->end > 1 &&
        (strlen(section->words[k]) > (size_t)section->format->width + 1 || strchr("EeDd", section->words[k][strlen(section->words[k]) - 1])))
      return false;
  return true;
}

/* Copies a field without its blanks, and says whether any stood where only a misplaced field has them: not after an exponent's letter. */
static bool CopyField(const char *from, size_t width, char *to)
{
  size_t length = 0;
  bool   broken = false;

  for (size_t k = 0; k < width; k++) {
    if (isspace((unsigned char)from[k])) continue;
    if (length && isspace((unsigned char)from[k - 1]) && !strchr("EeDd", to[length - 1])) broken = true;
    to[length++] = from[k];
  }
  to[length] = 0;
  return broken;
}

static PetscErrorCode CutAtColumns(Section *section, const char *line, size_t length)
{
  const Format *format = section->format;
  const size_t  width  = (size_t)format->width;

  PetscFunctionBegin;
  for (int k = 0; k < format->fields; k++) {
    const size_t start = PetscMin((size_t)format->indent + (size_t)k * width, length);
    char        *word  = section->storage + (size_t)k * (width + 1);
    const bool   split = CopyField(line + start, PetscMin(width, length - start), word);

    InputCheck(section->in, !split, "the %s do not line up with their format %s", section->what, format->text);
    InputCheck(section->in, *word || k >= section->end, "too few %s: the line has %d where %d are due in the format %s", section->what, k, section->end,
               format->text);
    InputCheck(section->in, !*word || k < section->end, "too many %s: the line goes on after the %lld expected", section->what, section->count);
    section->words[k] = word;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextWord(Section *section, const char **word)
{
  PetscFunctionBegin;
  if (section->next == section->end) {
    char *line;

    PetscCall(InputNextLine(section->in, &line, NULL, 0));
    InputCheck(section->in, line, "too few %s: the file ends after %lld of %lld", section->what, section->taken, section->count);
    section->next = 0;
    section->end  = (int)PetscMin(section->format->fields, section->count - section->taken);
    if (!CutAtBlanks(section, line, strlen(line))) PetscCall(CutAtColumns(section, line, strlen(line)));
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

/* Fortran reads 4 under E20.12 as 4e-12, and 4.0 under 1P as 0.4. It never writes such fields, so their author may well have meant 4. */
PetscErrorCode SectionReal(Section *section, double *value)
{
  const Format *format = section->format;
  const char   *word;

  PetscFunctionBegin;
  PetscCall(NextWord(section, &word));
  PetscCall(InputReal(section->in, word, value));
  if (*value == 0 || format->letter == 'I') PetscFunctionReturn(PETSC_SUCCESS);
  InputCheck(section->in, strchr(word, '.') || !format->decimals, "'%.40s' is ambiguous: it has no decimal point, and the format %s implies %d decimals", word,
             format->text, format->decimals);
  if (format->scale && !strpbrk(word + 1, "EeDdQq+-")) {
    InputCheck(section->in, format->letter == 'F', "'%.40s' is ambiguous: it has no exponent, and the format %s implies a scale factor", word, format->text);
    *value /= pow(10, format->scale);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
