/* Lines, words and numbers, whatever the encoding and the line endings. */
#include "input.h"
#include <ctype.h>
#include <limits.h>
#include <strings.h>

enum {
  BYTE_ORDER_MARK = 0xfeff,
  NO_BREAK_SPACE  = 0xa0,
  DOS_END_OF_FILE = 0x1a,
  LONGEST_NUMBER  = 400,  /* characters: enough for the largest double without an exponent */
  COMMENT_REACH   = 32768 /* bytes of filler from which comments are kept: looking further only costs time */
};

PetscErrorCode InputBeginText(Input *in)
{
  unsigned char b[4] = {1, 1, 1, 1};

  PetscFunctionBegin;
  PetscCall(InputFill(in, sizeof(b)));
  memcpy(b, in->bytes + in->next, PetscMin(sizeof(b), InputAvailable(in)));
  /* Without a byte-order mark, the zero bytes of the first characters give the encoding away. */
  if ((!b[0] && !b[1] && b[3]) || (b[0] && !b[2] && !b[3])) in->unit = 4;
  else if (!b[0] != !b[1] || (b[0] == 0xff && b[1] == 0xfe) || (b[0] == 0xfe && b[1] == 0xff)) in->unit = 2;
  else in->unit = 1;
  in->bigEndian = !b[0] || b[0] == 0xfe;
  if (!memcmp(b, "\xef\xbb\xbf", 3)) in->next += 3;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static unsigned long TakeUnit(Input *in)
{
  unsigned long code = 0;

  for (int k = 0; k < in->unit; k++)
    code = code << 8 | in->bytes[in->next + (size_t)(in->bigEndian ? k : in->unit - 1 - k)];
  in->next += (size_t)in->unit;
  return code;
}

/* Writes a character of UTF-16 or UTF-32 in UTF-8, and returns its length. One that takes two units of UTF-16 becomes
   "??". */
static size_t Transcode(unsigned long code, char *to)
{
  if (code == BYTE_ORDER_MARK) return 0;
  if (code == NO_BREAK_SPACE) code = ' ';
  if (code > 0xffff || (code >= 0xd800 && code <= 0xdfff)) code = '?';
  if (code < 0x80) {
    to[0] = (char)code;
    return 1;
  }
  if (code < 0x800) {
    to[0] = (char)(0xc0 | code >> 6);
    to[1] = (char)(0x80 | (code & 0x3f));
    return 2;
  }
  to[0] = (char)(0xe0 | code >> 12);
  to[1] = (char)(0x80 | (code >> 6 & 0x3f));
  to[2] = (char)(0x80 | (code & 0x3f));
  return 3;
}

/* Reads up to LF, CR LF or CR into in->line. `taken` counts the characters, the ending too: it is 0 only at the end of
   the file. */
static PetscErrorCode ReadLine(Input *in, size_t *taken)
{
  const size_t unit   = (size_t)in->unit;
  size_t       length = 0;

  PetscFunctionBegin;
  for (*taken = 0;;) {
    unsigned long code;
    bool          secondHalfOfEnding;

    if (InputAvailable(in) < unit) PetscCall(InputFill(in, unit));
    if (InputAvailable(in) < unit) break;
    code               = unit == 1 ? in->bytes[in->next++] : TakeUnit(in);
    secondHalfOfEnding = in->afterReturn && code == '\n';
    in->afterReturn    = code == '\r';
    if (secondHalfOfEnding) continue;
    if (!(*taken)++) in->lineNumber = ++in->linesRead;
    if (code == '\n' || code == '\r') break;
    InputCheck(in, code, "a zero byte: this is neither a text file nor in a binary format that the program knows");
    InputCheck(in, length < LONGEST_LINE && *taken <= LONGEST_LINE, "the line is longer than %d bytes", LONGEST_LINE);
    if (code == DOS_END_OF_FILE) continue;
    if (code == NO_BREAK_SPACE && length && in->line[length - 1] == '\xc2') { /* as UTF-8 spells it */
      code = ' ';
      length--;
    }
    if (unit == 1) in->line[length++] = (char)code;
    else length += Transcode(code, in->line + length);
  }
  in->line[length] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsBlank(char c)
{
  return c == ' ' || c == '\t' || c == '\f' || c == '\v';
}

static bool BeginsComment(char c)
{
  return c == '%' || c == '#';
}

static char *SkipBlanks(char *text)
{
  while (IsBlank(*text)) text++;
  return text;
}

static void KeepComment(const char *text, char *comments, size_t size)
{
  const size_t used = strlen(comments);

  while (BeginsComment(*text)) text++;
  if (*text == ' ') text++;
  if (text[strspn(text, "-= \t")] && used + 1 < size) (void)snprintf(comments + used, size - used, "%s\n", text);
}

static bool IsBanner(const char *text)
{
  return text[0] == '%' && !strncasecmp(text + strspn(text, "% "), "MatrixMarket", strlen("MatrixMarket"));
}

static PetscErrorCode SkipFiller(Input *in, char **line, char *comments, size_t size)
{
  const bool first  = !in->linesRead;
  size_t     filler = 0, taken;

  PetscFunctionBegin;
  for (*line = NULL; !*line; filler += taken) {
    const char *text;

    InputCheck(in, filler <= LONGEST_FILLER, "more than %d MB of comments and blank lines in a row",
               LONGEST_FILLER >> 20);
    PetscCall(ReadLine(in, &taken));
    if (!taken) break;
    text = SkipBlanks(in->line);
    if (!*text) continue;
    if (!BeginsComment(*text) || (first && IsBanner(text))) *line = in->line;
    else if (comments && filler < COMMENT_REACH) KeepComment(text, comments, size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputNextLine(Input *in, char **line, char *comments, size_t size)
{
  PetscFunctionBegin;
  if (in->nextHeld < in->heldCount) {
    const HeldLine *held = &in->held[in->nextHeld++];

    *line          = memcpy(in->line, held->text, strlen(held->text) + 1);
    in->lineNumber = held->number;
  } else PetscCall(SkipFiller(in, line, comments, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputLookAhead(Input *in, char **line, char *comments, size_t size)
{
  HeldLine *held = &in->held[in->heldCount];

  PetscFunctionBegin;
  PetscCall(SkipFiller(in, line, comments, size));
  if (!*line) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrallocpy(*line, &held->text));
  held->number = in->lineNumber;
  *line        = held->text;
  in->heldCount++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int SplitWords(char *line, char *words[], int most)
{
  int count = 0;

  for (line = SkipBlanks(line); *line && !BeginsComment(*line); line = SkipBlanks(line)) {
    if (count < most) words[count] = line;
    count++;
    while (*line && !IsBlank(*line)) line++;
    if (*line) *line++ = 0;
  }
  return count;
}

bool ParseInteger(const char *word, long long *value)
{
  const bool negative = *word == '-';

  if (negative || *word == '+') word++;
  if (!*word) return false;
  for (*value = 0; *word; word++) {
    if (*word < '0' || *word > '9' || *value >= LLONG_MAX / 10) return false;
    *value = 10 * *value + (*word - '0');
  }
  if (negative) *value = -*value;
  return true;
}

/* Fortran marks an exponent with E, D or Q, or, after a decimal point, with its sign alone: 0.4000+01. */
bool ParseReal(const char *word, double *value)
{
  char   copy[LONGEST_NUMBER + 2], *end;
  size_t length = 0;

  for (const char *c = word; *c; c++) {
    if (length >= LONGEST_NUMBER) return false;
    if (*c == '+' || *c == '-') {
      if (c > word && (isdigit((unsigned char)c[-1]) || c[-1] == '.') && strchr(word, '.')) copy[length++] = 'e';
    } else if (*c != '.' && (*c < '0' || *c > '9')) {
      if (!strchr("eEdDqQ", *c)) return false;
      copy[length++] = 'e';
      continue;
    }
    copy[length++] = *c;
  }
  copy[length] = 0;
  *value       = strtod(copy, &end);
  return length && !*end;
}

PetscErrorCode InputCount(Input *in, const char *word, const char *what, long long *value)
{
  PetscFunctionBegin;
  InputCheck(in, ParseInteger(word, value), "the %s '%.40s' is %s", what, word,
             *word && !word[strspn(word, "0123456789")] ? "too large" : "not an integer");
  InputCheck(in, *value >= 0, "the %s %lld is negative", what, *value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputReal(Input *in, const char *word, double *value)
{
  const char *digits = word + (*word == '-' || *word == '+');

  PetscFunctionBegin;
  if (ParseReal(word, value)) PetscFunctionReturn(PETSC_SUCCESS);
  InputCheck(in, !strchr(word, ','), "'%.40s' has a decimal comma or a thousands separator; write numbers like 1234.5",
             word);
  InputCheck(in, strncasecmp(digits, "nan", 3) != 0 && strncasecmp(digits, "inf", 3) != 0,
             "the value '%.40s' is not finite", word);
  InputCheck(in, false, "'%.40s' is not a number", word);
  PetscFunctionReturn(PETSC_SUCCESS);
}
