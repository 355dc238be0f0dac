/* The results as JSON; docs/robustpc-solve.md lists the keys. */
#include "output.h"
#include "results.h"

static int  depth;
static bool atFirstMember;

/* Begins a member of an object or, without a key, of an array. */
static void Member(const char *key)
{
  if (depth) (void)printf("%s\n%*s", atFirstMember ? "" : ",", 2 * depth, "");
  if (key) (void)printf("\"%s\": ", key);
  atFirstMember = false;
}

static void BeginGroup(const char *key, char bracket)
{
  Member(key);
  (void)putchar(bracket);
  depth++;
  atFirstMember = true;
}

static void EndGroup(char bracket)
{
  depth--;
  (void)printf("\n%*s%c%s", 2 * depth, "", bracket, depth ? "" : "\n");
  atFirstMember = false;
}

static void Literal(const char *key, const char *text)
{
  Member(key);
  (void)fputs(text, stdout);
}

/* An empty string is null. */
static void String(const char *key, const char *text)
{
  Literal(key, text && text[0] ? "" : "null");
  if (text && text[0]) WriteJsonString(stdout, text);
}

/* JSON has neither NaN nor Inf. */
static void Number(const char *key, double value)
{
  Member(key);
  (void)printf(isfinite(value) ? "%.15g" : "null", value);
}

static void Boolean(const char *key, bool value)
{
  Literal(key, value ? "true" : "false");
}

static void PrintMatrix(const System *system)
{
  const Properties *p = &system->properties;

  BeginGroup("matrix", '{');
  String("file", system->name);
  String("format", system->origin.format);
  String("comments", system->origin.comments);
  String("note", system->origin.note);
  Number("rows", (double)p->order);
  Number("block_size", (double)system->blockSize);
  Number("entries", (double)p->entries);
  Number("stored_zeros", (double)p->storedZeros);
  Number("zero_diagonals", (double)p->zeroDiagonals);
  Number("dominant_rows", (double)p->dominantRows);
  Number("empty_rows", (double)p->emptyRows);
  Number("empty_columns", (double)p->emptyColumns);
  Number("longest_row", (double)p->longestRow);
  Number("bandwidth", (double)p->bandwidth);
  Number("smallest_magnitude", (double)p->smallest);
  Number("largest_magnitude", (double)p->largest);
  Number("pattern_symmetry", (double)p->patternSymmetry);
  Boolean("hermitian", p->hermitian);
  EndGroup('}');
}

static void PrintDiagnosis(const Diagnosis *diagnosis)
{
  static const char *const keys[STATISTICS] = {"largest_entry", "inverse_pivot", "condest", "fill",
                                               "frobenius_residual"};

  BeginGroup("diagnosis", '{');
  String("verdict", RobustPCVerdicts[diagnosis->verdict]);
  Number("row", diagnosis->row < 0 ? NAN : (double)diagnosis->row);
  for (int k = 0; k < STATISTICS; k++)
    if (!(diagnosis->statistics[k] < 0)) Number(keys[k], (double)diagnosis->statistics[k]);
  String("advice", diagnosis->advice);
  EndGroup('}');
}

static void PrintRun(const Trial *trial)
{
  BeginGroup(NULL, '{');
  String("pc_type", trial->type);
  String("ksp_type", trial->method);
  String("options", trial->options);
  Boolean("converged", trial->converged);
  String("reason", trial->reason);
  String("cause", trial->cause);
  Number("iterations", (double)trial->iterations);
  Number("scaled_iterations", (double)trial->scaledIterations);
  Number("true_residual", trial->residual);
  Number("backward_error", trial->backwardError);
  Number("condition_number", trial->condition);
  Number("setup_seconds", trial->setupSeconds);
  Number("solve_seconds", trial->solveSeconds);
  Number("memory_bytes", trial->bytes);
  if (trial->diagnosed) PrintDiagnosis(&trial->diagnosis);
  else Literal("diagnosis", "null");
  EndGroup('}');
}

void PrintJson(const System *system, const Trial trials[], PetscInt count)
{
  const Trial *best = BestTrial(trials, count);

  BeginGroup(NULL, '{');
  Boolean("converged", best);
  Number("best", best ? (double)(best - trials) : NAN);
  Number("ranks", PetscGlobalSize);
  PrintMatrix(system);
  BeginGroup("rhs", '{');
  String("source", system->rhsSource);
  String("note", system->rhsNote);
  EndGroup('}');
  BeginGroup("runs", '[');
  for (PetscInt k = 0; k < count; k++) PrintRun(&trials[k]);
  EndGroup(']');
  EndGroup('}');
}

void PrintJsonError(const char *message)
{
  BeginGroup(NULL, '{');
  Boolean("converged", false);
  String("error", message);
  EndGroup('}');
}
