/* The results as text. */
#include "results.h"
#include <stdarg.h>

const char *const ColumnTitles[COLUMNS] = {"type",   "converged", "iterations", "true residual", "backward error",
                                           "set-up", "solve",     "memory",     "verdict"};

const Trial *BestTrial(const Trial trials[], PetscInt count)
{
  const Trial *best = NULL;

  for (const Trial *trial = trials; trial < trials + count; trial++)
    if (trial->converged && (!best || TrialSeconds(trial) < TrialSeconds(best))) best = trial;
  return best;
}

static __attribute__((format(printf, 3, 4))) void AddFact(Fact **next, const char *label, const char *format, ...)
{
  Fact   *fact = (*next)++;
  va_list arguments;

  fact->label = label;
  va_start(arguments, format);
  (void)vsnprintf(fact->text, sizeof(fact->text), format, arguments);
  va_end(arguments);
}

int DescribeSystem(const System *system, Fact facts[MOST_FACTS])
{
  const Properties *p    = &system->properties;
  Fact             *next = facts;

  AddFact(&next, "format", "%s%s%s", system->origin.format, system->origin.note[0] ? "; " : "", system->origin.note);
  AddFact(&next, "rows", "%" PetscInt_FMT ", the longest with %" PetscInt_FMT " entries; bandwidth %" PetscInt_FMT,
          p->order, p->longestRow, p->bandwidth);
  if (system->blockSize > 1) AddFact(&next, "block size", "%" PetscInt_FMT, system->blockSize);
  AddFact(&next, "entries", "%" PetscInt_FMT ", of magnitude %.1e to %.1e; %" PetscInt_FMT " stored zeros", p->entries,
          (double)p->smallest, (double)p->largest, p->storedZeros);
  AddFact(&next, "diagonal", "zero in %" PetscInt_FMT " rows, dominant in %" PetscInt_FMT, p->zeroDiagonals,
          p->dominantRows);
  if (p->hermitian) AddFact(&next, "symmetry", PetscDefined(USE_COMPLEX) ? "Hermitian" : "symmetric");
  else if (p->patternSymmetry == 1)
    AddFact(&next, "symmetry",
            PetscDefined(USE_COMPLEX) ? "in the pattern; not Hermitian" : "in the pattern, not in the values");
  else AddFact(&next, "symmetry", "in %.0f%% of the pattern", floor(100 * (double)p->patternSymmetry));
  if (p->emptyRows || p->emptyColumns)
    AddFact(&next, "singular", "%" PetscInt_FMT " rows and %" PetscInt_FMT " columns are all zero", p->emptyRows,
            p->emptyColumns);
  AddFact(&next, "right-hand side", "%s%s%s", system->rhsSource, system->rhsNote[0] ? "; " : "", system->rhsNote);
  if (PetscGlobalSize > 1) AddFact(&next, "ranks", "%d", PetscGlobalSize);
  return (int)(next - facts);
}

static void DescribeVerdict(const Trial *trial, Cell cell)
{
  (void)snprintf(cell, sizeof(Cell), "%s%s%s",
                 trial->diagnosed   ? RobustPCVerdicts[trial->diagnosis.verdict]
                 : trial->converged ? "-"
                                    : "",
                 trial->diagnosed && !trial->converged ? "; " : "", trial->cause);
}

void DescribeTrial(const Trial *trial, Cell cells[COLUMNS])
{
  (void)snprintf(cells[0], sizeof(Cell), "%s", trial->type);
  (void)snprintf(cells[1], sizeof(Cell), "%s", trial->converged ? "yes" : "no");
  (void)snprintf(cells[2], sizeof(Cell), "%" PetscInt_FMT, trial->iterations);
  (void)snprintf(cells[3], sizeof(Cell), isnan(trial->residual) ? "-" : "%.2e", trial->residual);
  (void)snprintf(cells[4], sizeof(Cell), isnan(trial->backwardError) ? "-" : "%.2e", trial->backwardError);
  (void)snprintf(cells[5], sizeof(Cell), "%.3f s", trial->setupSeconds);
  (void)snprintf(cells[6], sizeof(Cell), "%.3f s", trial->solveSeconds);
  (void)snprintf(cells[7], sizeof(Cell), isnan(trial->bytes) ? "-" : "%.2f MB", trial->bytes / 1e6);
  DescribeVerdict(trial, cells[8]);
}

void PrintSystem(const System *system)
{
  Fact      facts[MOST_FACTS];
  const int count = DescribeSystem(system, facts);

  (void)printf("%s\n", system->name);
  for (int k = 0; k < count; k++) (void)printf("  %s: %s\n", facts[k].label, facts[k].text);
  (void)fflush(stdout);
}

static void PrintScaledIterations(const Trial *trial)
{
  if (trial->scaledIterations)
    (void)printf(
      "  warning: the rows are badly scaled. The residual was small while the backward error was not, so %" PetscInt_FMT
      " of the iterations\n  went on with scaled rows. Your own program will stop too soon unless you scale them.\n",
      trial->scaledIterations);
}

void PrintTrial(const Trial *trial)
{
  Cell cells[COLUMNS];

  DescribeTrial(trial, cells);
  (void)printf("%s with %s\n  converged: %s", trial->method, trial->type, cells[1]);
  if (!trial->converged) (void)printf(", %s", trial->cause);
  (void)printf(trial->reason ? " (%s)\n" : "\n", trial->reason);
  for (int k = 2; k < COLUMNS - 1; k++) (void)printf("  %s: %s\n", ColumnTitles[k], cells[k]);
  if (isinf(trial->condition)) (void)printf("  condition number: infinite; the solution is one of many\n");
  else if (!isnan(trial->condition))
    (void)printf("  condition number: about %.1e; trust %d digits of this solution\n", trial->condition,
                 (int)fmax(-log10(trial->condition * fmax(trial->backwardError, (double)PETSC_MACHINE_EPSILON)), 0));
  PrintScaledIterations(trial);
  if (trial->diagnosed) (void)fputs(trial->diagnosis.text, stdout);
  (void)fflush(stdout);
}

static void PrintCell(int column, const char *text)
{
  static const int widths[COLUMNS] = {-10, -9, 10, 13, 14, 9, 9, 10, 0};

  (void)printf("%*s%s", widths[column], text, column < COLUMNS - 1 ? "  " : "\n");
  (void)fflush(stdout);
}

void PrintTableHead(void)
{
  (void)putchar('\n');
  for (int k = 0; k < COLUMNS; k++) PrintCell(k, ColumnTitles[k]);
}

void PrintTableRow(const Trial *trial)
{
  Cell cells[COLUMNS];

  DescribeTrial(trial, cells);
  for (int k = 0; k < COLUMNS; k++) PrintCell(k, cells[k]);
}

void PrintBest(const Trial *best)
{
  if (best) PrintScaledIterations(best);
  if (best) (void)printf("\nbest: %s\n", best->options);
  else (void)printf("\nNone converged. Run one type, with -pc_type, for its diagnosis and advice.\n");
  (void)fflush(stdout);
}
