/* Which of an archive's files, or of a MATLAB file's variables, are the matrix and the right-hand side. */
#include "parts.h"
#include <strings.h>

/* The last is how the Matrix Market names them. */
static bool IsWordForRhs(const char *word)
{
  return !strcasecmp(word, "b") || !strcasecmp(word, "rhs") || !strcasecmp(word, "rhs1");
}

bool IsNameOfRhs(const char *stem)
{
  return IsWordForRhs(strrchr(stem, '_') ? strrchr(stem, '_') + 1 : stem);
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

PetscErrorCode ChoosePart(Input *in, const Contents *contents, const List *parts, const Part **chosen)
{
  return FindBest(in, parts, contents->onlyRhs ? contents->choices.rhsName : contents->choices.matrixName,
                  contents->onlyRhs, chosen);
}

PetscErrorCode ChooseCompanion(Input *in, const Contents *contents, const List *parts, const Part *matrix,
                               const Part **rhs)
{
  const Part  *all    = parts->items;
  const size_t length = strlen(matrix->stem);

  PetscFunctionBegin;
  *rhs = NULL;
  if (contents->onlyRhs || contents->choices.separateRhs) PetscFunctionReturn(PETSC_SUCCESS);
  if (contents->choices.rhsName[0]) PetscCall(FindBest(in, parts, contents->choices.rhsName, true, rhs));
  for (size_t k = 0; k < parts->count && !*rhs && !contents->rhs; k++) {
    const Part *part     = &all[k];
    const bool  prefixed = !strncmp(part->stem, matrix->stem, length) && part->stem[length] == '_';

    if (part != matrix && part->mayBeRhs && IsWordForRhs(part->stem + (prefixed ? length + 1 : 0))) *rhs = part;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
