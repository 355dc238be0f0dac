/* One HTML page that needs no other file and runs no script. */
#include "../base/failure.h"
#include "output.h"
#include "results.h"

#define CHART_END(slowest) (1.5 * (double)(slowest) + 10) /* curves that stall must not squeeze those that converge */

static const char head[] =
  "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
  "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
  "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src "
  "'unsafe-inline'\">\n"
  "<style>\n"
  "body { font: 15px/1.5 system-ui, sans-serif; color: #1d2530; background: #fff; max-width: 1040px; margin: 24px "
  "auto; padding: 0 20px }\n"
  "h1 { font-size: 24px; margin: 0; overflow-wrap: anywhere }\n"
  "h2 { font-size: 18px; margin: 28px 0 10px; border-bottom: 1px solid #d8dde3 }\n"
  "pre { font-size: 13px; background: #f3f5f7; padding: 10px 12px; white-space: pre-wrap; overflow-wrap: anywhere }\n"
  "table { border-collapse: collapse; display: block; overflow-x: auto; font-variant-numeric: tabular-nums }\n"
  "th, td { text-align: left; vertical-align: top; padding: 2px 18px 2px 0 }\n"
  "th, figcaption, .legend { color: #55606e; font-weight: normal }\n"
  "#runs tr > :nth-child(n+3):not(:last-child) { text-align: right; white-space: nowrap }\n"
  ".best { font-weight: bold } .yes { color: #0a6b3d } .no { color: #b3261e }\n"
  ".figures { display: flex; flex-wrap: wrap; gap: 20px }\n"
  "figure { margin: 0; flex: 1 1 260px; max-width: 510px }\n"
  "figcaption, .legend { font-size: 13px; margin: 4px 0 }\n"
  "img { width: 100%; max-width: 334px; display: block; box-sizing: border-box; border: 1px solid #aab2bd; "
  "image-rendering: pixelated }\n"
  "svg text { font-size: 12px; fill: #55606e } .grid { stroke: #e3e7eb }\n"
  ".curve { fill: none; stroke-width: 2; stroke-linejoin: round; stroke-linecap: round }\n"
  ".legend span { white-space: nowrap; margin-right: 10px } .legend svg { width: 24px }\n"
  "</style>\n";

/* Writes `text`, escaped, between two pieces of markup. */
static void WriteBetween(FILE *file, const char *before, const char *text, const char *after)
{
  (void)fputs(before, file);
  WriteHtmlText(file, text);
  (void)fputs(after, file);
}

static void WriteOutcome(FILE *file, const Trial *trial, bool alone)
{
  if (trial->converged) {
    WriteBetween(file, "<p><b class=\"yes\">Converged</b> with ", trial->type,
                 alone ? "" : ", the fastest of those compared,");
    (void)fprintf(file,
                  " in %" PetscInt_FMT " iteration%s, to a true residual of %.1e and a backward error of %.1e.</p>\n",
                  trial->iterations, trial->iterations == 1 ? "" : "s", trial->residual, trial->backwardError);
    WriteBetween(file, "<pre>", trial->options, "</pre>\n");
  } else if (alone) WriteBetween(file, "<p><b class=\"no\">Did not converge</b>: ", trial->cause, ".</p>\n");
  else (void)fputs("<p><b class=\"no\">No preconditioner converged.</b></p>\n", file);
}

static void WriteFacts(FILE *file, const System *system)
{
  Fact      facts[MOST_FACTS];
  const int count = DescribeSystem(system, facts);

  (void)fputs("<h2>The system</h2>\n<table>\n", file);
  for (int k = 0; k < count; k++) {
    WriteBetween(file, "<tr><th>", facts[k].label, "</th>");
    WriteBetween(file, "<td>", facts[k].text, "</td></tr>\n");
  }
  (void)fputs("</table>\n", file);
  if (system->origin.comments[0])
    WriteBetween(file, "<details><summary>Comments in the file</summary><pre>", system->origin.comments,
                 "</pre></details>\n");
}

static PetscErrorCode WritePatterns(FILE *file, const Pattern *given, const Trial *trial)
{
  const Pattern *const patterns[] = {given, &trial->prepared, &trial->factors};
  const char *const    captions[] = {"The matrix as given", "After matching and ordering", "The factors L + U"};

  PetscFunctionBegin;
  (void)fputs("<h2>Patterns</h2>\n<div class=\"figures\">\n", file);
  for (int k = 0; k < 3; k++) {
    if (!patterns[k]->cells) continue;
    (void)fputs("<figure>", file);
    PetscCall(PatternWrite(file, patterns[k], captions[k]));
    WriteBetween(file, "<figcaption>", captions[k], k ? " in " : "");
    WriteBetween(file, "", k ? trial->type : "", "</figcaption></figure>\n");
  }
  (void)fputs("</div>\n<p class=\"legend\">", file);
  if (given->span > 1)
    (void)fprintf(file, "A dot covers %" PetscInt_FMT " rows and columns; the darker, the more nonzeros. ",
                  given->span);
  if (PetscGlobalSize > 1)
    (void)fputs("The prepared matrix, the factors and their growth are drawn only on one rank.", file);
  else if (!trial->factors.cells) WriteBetween(file, "", trial->type, " has left no triangular factors to draw.");
  (void)fputs("</p>\n", file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteCharts(FILE *file, const Trial trials[], PetscInt count, const Trial *shown)
{
  const Curve *curves[MOST_TYPES], *growth[2];
  int          drawn = 0, factors = 0;
  PetscInt     slowest = 0; /* of those that converged */

  for (PetscInt k = 0; k < count; k++)
    if (trials[k].converged) slowest = PetscMax(slowest, trials[k].iterations);
  for (PetscInt k = 0; k < count; k++)
    if (trials[k].convergence.count && !isnan(trials[k].residual)) curves[drawn++] = &trials[k].convergence;
  for (int k = 0; k < 2; k++)
    if (shown->growth[k].count) growth[factors++] = &shown->growth[k];
  if (!drawn && !factors) return;
  (void)fputs("<h2>Convergence and stability</h2>\n<div class=\"figures\">\n", file);
  if (drawn) {
    (void)fputs("<figure>", file);
    ChartWrite(file, curves, drawn, slowest ? CHART_END(slowest) : INFINITY, "iteration", "Convergence curves");
    WriteBetween(file, "<figcaption>The residual norm that ", shown->method,
                 " reports, over its first.</figcaption></figure>\n");
  }
  if (factors) {
    (void)fputs("<figure>", file);
    ChartWrite(file, growth, factors, INFINITY, "row of the factors", "Growth of the inverse norm");
    WriteBetween(file, "<figcaption>Growth of the inverse factors of ", shown->type,
                 ", |L<sup>-1</sup>e| and |U<sup>-T</sup>e|. Where a curve takes off, the triangular solves turn "
                 "unstable.</figcaption></figure>\n");
  }
  (void)fputs("</div>\n", file);
}

static void WriteCosts(FILE *file, const Trial *trial)
{
  if (trial->timeline.moments < 2) return;
  WriteBetween(file, "<h2>Where the work of ", trial->type, " went</h2>\n<div class=\"figures\">\n<figure>");
  TimelineWrite(file, &trial->timeline);
  (void)fprintf(
    file,
    "<figcaption>The growth of resident memory%s against time, sampled as the stages advance.</figcaption></figure>\n",
    PetscGlobalSize > 1 ? " on rank 0" : "");
  if (trial->tree.count > 1) {
    (void)fputs("<figure>", file);
    TreeWrite(file, &trial->tree);
    (void)fprintf(
      file,
      "<figcaption>The %" PetscInt_FMT
      " fronts or levels, each above those that it waits for. A box is as tall as its matrix, of up to %" PetscInt_FMT
      " rows, and as wide as the unknowns eliminated in and below it. The darker, the more of its rows it "
      "eliminates.</figcaption></figure>\n",
      trial->tree.count, trial->tree.largest);
  }
  (void)fputs("</div>\n", file);
}

static void WriteRuns(FILE *file, const Trial trials[], PetscInt count, const Trial *best)
{
  Cell cells[COLUMNS];

  (void)fputs("<h2>Solves</h2>\n<table id=\"runs\">\n<tr>", file);
  for (int c = 0; c < COLUMNS; c++) WriteBetween(file, "<th>", ColumnTitles[c], "</th>");
  for (const Trial *trial = trials; trial < trials + count; trial++) {
    DescribeTrial(trial, cells);
    (void)fputs(trial == best && count > 1 ? "</tr>\n<tr class=\"best\">" : "</tr>\n<tr>", file);
    for (int c = 0; c < COLUMNS; c++)
      WriteBetween(file,
                   c != 1             ? "<td>"
                   : trial->converged ? "<td class=\"yes\">"
                                      : "<td class=\"no\">",
                   cells[c], "</td>");
  }
  (void)fputs("</tr>\n</table>\n", file);
}

static const char *Interpret(const Trial *trial)
{
  switch (trial->diagnosis.verdict) {
  case ROBUSTPC_VERDICT_STABLE:
    if (trial->converged)
      return "The preconditioner is stable: applying it does not blow up rounding errors, or the errors made by "
             "dropping entries.";
    return "The preconditioner is stable, so the likely fault is that too much was dropped for it to resemble the "
           "matrix, or that the matrix is singular or nearly so.";
  case ROBUSTPC_VERDICT_SMALL_PIVOT:
    return "A very small pivot has made the inverse of the factors large. Either the matrix is nearly singular, or its "
           "large entries are not on the diagonal.";
  case ROBUSTPC_VERDICT_UNSTABLE_SOLVES:
    return "The inverse of the factors is far larger than their smallest pivot explains: errors grow from row to row "
           "in the triangular solves.";
  case ROBUSTPC_VERDICT_ZERO_PIVOT:
    return "Elimination met a pivot that is zero. Either the matrix is singular, or its rows and columns have to be "
           "exchanged to bring nonzeros to the diagonal.";
  default:
    return "Set-up met a NaN or an Inf.";
  }
}

static void WriteDiagnosis(FILE *file, const Trial *trial)
{
  if (!trial->diagnosed) return;
  WriteBetween(file, "<h2>Diagnosis of ", trial->type, "</h2>\n");
  WriteBetween(file, "<p>", Interpret(trial), "</p>\n");
  WriteBetween(file, "<pre>", trial->diagnosis.text, "</pre>\n");
}

/* The trial to look into: the best or, if that has less to show, the fastest that has factors or at least a
   diagnosis. */
static const Trial *ChooseShown(const Trial trials[], PetscInt count)
{
  const Trial *shown    = trials;
  int          topScore = -1;

  for (const Trial *trial = trials; trial < trials + count; trial++) {
    const int score = 4 * trial->diagnosed + 2 * trial->converged + (trial->factors.cells > 0);

    if (score < topScore || (score == topScore && !(trial->converged && TrialSeconds(trial) < TrialSeconds(shown))))
      continue;
    shown    = trial;
    topScore = score;
  }
  return shown;
}

static PetscErrorCode WritePage(const char *path, const System *system, const Pattern *given, const Trial trials[],
                                PetscInt count)
{
  const Trial *best = BestTrial(trials, count), *shown = ChooseShown(trials, count);
  FILE        *file;

  PetscFunctionBegin;
  PetscCall(OutputOpen(path, &file));
  (void)fputs(head, file);
  WriteBetween(file, "<title>robustpc: ", system->name, "</title>\n");
  WriteBetween(file, "<h1>", system->name, "</h1>\n");
  WriteOutcome(file, best ? best : trials, count == 1);
  if (!best) WriteDiagnosis(file, shown);
  PetscCall(WritePatterns(file, given, shown));
  WriteCharts(file, trials, count, shown);
  WriteCosts(file, shown);
  WriteRuns(file, trials, count, best);
  if (best) WriteDiagnosis(file, shown);
  WriteFacts(file, system);
  (void)fputs("</html>\n", file);
  PetscCall(OutputClose(path, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteReport(const char *path, const System *system, const Trial trials[], PetscInt count)
{
  Pattern        given = {0};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PatternCreate(system->A, NULL, NULL, &given));
  code = FailureShare(PetscGlobalRank ? PETSC_SUCCESS : WritePage(path, system, &given, trials, count));
  PetscCall(PetscFree(given.shades));
  PetscFunctionReturn(code);
}
