/* Which of an archive's files, or of a MATLAB file's variables, are the matrix and the right-hand side. */
#include "parts.h"
#include <strings.h>

/* What follows b or rhs at the start of the word; NULL if it begins otherwise. */
static const char *AfterWordForRhs(const char *word)
{
  return !strncasecmp(word, "rhs", 3) ? word + 3 : !strncasecmp(word, "b", 1) ? word + 1 : NULL;
}

/* The Matrix Market writes rhs1. */
static bool IsWordForRhs(const char *word)
{
  return !strcasecmp(word, "b") || !strcasecmp(word, "rhs") || !strcasecmp(word, "rhs1");
}

bool IsNameOfRhs(const char *stem)
{
  return IsWordForRhs(strrchr(stem, '_') ? strrchr(stem, '_') + 1 : stem);
}

void PartSetShape(Part *part, long long rows, long long columns, bool sparse)
{
  part->mayBeMatrix = rows == columns && (rows > 1 || sparse || !strcmp(part->stem, "A"));
  part->mayBeRhs    = rows != columns || (rows == 1 && IsNameOfRhs(part->stem));
  part->length      = rows == 1 ? columns : rows;
}

/* Beside the right-hand side there may be arrays of other lengths, such as the B of a saddle point. */
static void RuleOutOtherLengths(List *parts, PetscInt order)
{
  for (size_t k = 0; k < parts->count; k++) {
    Part *part = (Part *)parts->items + k;

    part->mayBeRhs &= !part->length || part->length == order;
  }
}

static const char *ListNames(const List *parts, char text[LONGEST_NAME])
{
  const Part *all = parts->items;

  (void)snprintf(text, LONGEST_NAME, "%s", parts->count ? "" : "nothing");
  for (size_t k = 0, used = 0; k < parts->count && used + 1 < LONGEST_NAME; k++, used = strlen(text))
    (void)snprintf(text + used, LONGEST_NAME - used, "%s%s", k ? ", " : "", all[k].name);
  return text;
}

/* The whole name counts before the name without its folders, and that before the stem. */
static int Likeness(const Part *part, const char *name)
{
  const char *slash = strrchr(part->name, '/');

  return !strcmp(part->name, name) ? 3 : slash && !strcmp(slash + 1, name) ? 2 : !strcmp(part->stem, name);
}

static int Promise(const Part *part, bool asRhs)
{
  if (asRhs) return part->mayBeRhs ? 1 + IsNameOfRhs(part->stem) : 0;
  if (!part->mayBeMatrix) return 0;
  return part->namesFolder ? 3 : 1 + (!strcasecmp(part->stem, "A") || !strcasecmp(part->stem, "matrix"));
}

static PetscErrorCode FindBest(Input *in, const List *parts, const char *name, bool asRhs, const Part **chosen)
{
  const Part *all  = parts->items;
  const char *what = asRhs ? "right-hand side" : "square matrix", *flag = asRhs ? "-rhs_name" : "-matrix_name";
  char        names[LONGEST_NAME];
  int         best = 0, ties = 0;

  PetscFunctionBegin;
  for (size_t k = 0; k < parts->count; k++) {
    const int score = name[0] ? Likeness(&all[k], name) : Promise(&all[k], asRhs);

    ties = score > best ? 0 : ties + (score == best);
    if (score > best) *chosen = &all[k];
    best = PetscMax(best, score);
  }
  InputCheck(in, best || !name[0], "%s %s is not in the file, which holds %s", flag, name, ListNames(parts, names));
  InputCheck(in, best, "there is no %s in the file, which holds %s", what, ListNames(parts, names));
  InputCheck(in, !ties, "it is ambiguous which is the %s; pass %s with one of %s", what, flag, ListNames(parts, names));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether they lie in one folder or structure. */
static bool AreSiblings(const Part *a, const Part *b)
{
  return a->place == b->place && !strncmp(a->name, b->name, a->place);
}

/* How surely a part is the right-hand side of the matrix: NAME_b or, for K2, b2 or f2; then b; then a vector f. A name
   that goes with another matrix, or a place in which another lies, rules it out. */
static int Kinship(const List *parts, const Part *matrix, const Part *part)
{
  const size_t length = strlen(matrix->stem);
  const char  *number = matrix->stem + strcspn(matrix->stem, "_0123456789");
  const bool   load   = part->length && (part->stem[0] == 'f' || part->stem[0] == 'F');
  const char  *tail   = load ? part->stem + 1 : AfterWordForRhs(part->stem);
  bool         rivals = false;

  if (part == matrix || !part->mayBeRhs) return 0;
  for (size_t k = 0; k < parts->count; k++) {
    const Part *other = (const Part *)parts->items + k;

    if (other == matrix || other == part || !other->mayBeMatrix || !AreSiblings(other, part)) continue;
    if (!AreSiblings(matrix, part)) return 0;
    rivals |= tail && *tail && !strcmp(tail, other->stem + strcspn(other->stem, "_0123456789"));
  }
  const int near = AreSiblings(matrix, part) ? 3 : 0;
  if (!strncmp(part->stem, matrix->stem, length) && part->stem[length] == '_' && IsWordForRhs(part->stem + length + 1))
    return near + 3;
  if (tail && *tail && !strcmp(tail, number)) return near + 3;
  if (IsWordForRhs(part->stem) && !rivals) return near + 2;
  return load && !*tail && near ? near + 1 : 0;
}

/* NULL if the matrix comes with none, or if none is wanted. */
static PetscErrorCode ChooseCompanion(Input *in, Contents *contents, const List *parts, const Part *matrix,
                                      const Part **rhs)
{
  const Part *all = parts->items, *unused = NULL;
  int         best = 0;

  PetscFunctionBegin;
  *rhs = NULL;
  if (contents->onlyRhs || contents->choices.separateRhs || !contents->order) PetscFunctionReturn(PETSC_SUCCESS);
  if (contents->choices.rhsName[0]) PetscFunctionReturn(FindBest(in, parts, contents->choices.rhsName, true, rhs));
  for (size_t k = 0; k < parts->count && !contents->rhs; k++) {
    const int score = Kinship(parts, matrix, &all[k]);

    if (all[k].mayBeRhs && all[k].length && &all[k] != matrix) unused = &all[k];
    if (score > best) *rhs = &all[k];
    best = PetscMax(best, score);
  }
  for (size_t k = 0; k < parts->count && best; k++)
    InputCheck(in, &all[k] == *rhs || Kinship(parts, matrix, &all[k]) < best,
               "it is ambiguous which is the right-hand side; pass -rhs_name with %s or %s", (*rhs)->name, all[k].name);
  if (unused && !best) AddNote(contents->origin.rhsNote, "-rhs_name %s would take that array", unused->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadParts(Input *in, List *parts, const char *kind, PartReader *read, void *context, Contents *contents)
{
  const Part *chosen, *companion;
  Contents    rhs = {0};

  PetscFunctionBegin;
  if (contents->onlyRhs) RuleOutOtherLengths(parts, contents->order);
  PetscCall(FindBest(in, parts, contents->onlyRhs ? contents->choices.rhsName : contents->choices.matrixName,
                     contents->onlyRhs, &chosen));
  AddNote(OwnNote(contents), "the %s %s", kind, chosen->name);
  PetscCall(read(context, chosen, contents));
  RuleOutOtherLengths(parts, contents->order);
  PetscCall(ChooseCompanion(in, contents, parts, chosen, &companion));
  if (!companion) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ContentsBeginCompanion(in, contents, &rhs));
  PetscErrorCode code = read(context, companion, &rhs);
  if (!code) code = ContentsAdoptCompanion(contents, &rhs, companion->name);
  PetscCall(ContentsClear(&rhs));
  PetscFunctionReturn(code);
}
