/* Where the time and the memory of a run went. */
#include "picture.h"
#include <math.h>

enum {
  WIDTH  = 500,
  HEIGHT = 200,
  LEFT   = 60,
  BOTTOM = HEIGHT - 22
};

static int FindStage(Timeline *line, const char *stage)
{
  int k = 0;

  while (k < line->stages && strcmp(line->stage[k].name, stage) != 0) k++;
  if (k == line->stages && k < MOST_STAGES) line->stage[line->stages++].name = stage;
  return PetscMin(k, MOST_STAGES - 1);
}

/* Makes room by dropping the moment whose two neighbours are nearest each other. */
static void Thin(Timeline *line)
{
  Moment *moment = line->moment;
  int     least  = 1;

  for (int k = 2; k + 1 < line->moments; k++)
    if (moment[k + 1].seconds - moment[k - 1].seconds < moment[least + 1].seconds - moment[least - 1].seconds)
      least = k;
  memmove(&moment[least], &moment[least + 1], (size_t)(--line->moments - least) * sizeof(*moment));
}

PetscErrorCode TimelineMark(Timeline *line, const char *stage)
{
  const double   now = MPI_Wtime();
  PetscLogDouble bytes;

  PetscFunctionBegin;
  PetscCall(PetscMemoryGetCurrentUsage(&bytes));
  if (!line->moments) {
    line->began      = now;
    line->firstBytes = bytes;
  }
  const Moment next = {now - line->began, fmax(bytes - line->firstBytes, 0), stage ? FindStage(line, stage) : -1};

  if (line->moments && line->moment[line->moments - 1].stage >= 0) {
    const Moment *last  = &line->moment[line->moments - 1];
    Stage        *ended = &line->stage[last->stage];

    ended->seconds += next.seconds - last->seconds;
    ended->bytes = fmax(ended->bytes, fmax(last->bytes, next.bytes));
  }
  if (line->moments == MOST_POINTS) Thin(line);
  line->moment[line->moments++] = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TimelineWrite(FILE *file, const Timeline *line)
{
  /* A strip shows the stages where nothing grew. */
  const double seconds = fmax(line->moment[line->moments - 1].seconds, 1e-9), foot = BOTTOM - 8;
  double       bytes = 1e6;

  for (int k = 0; k < line->stages; k++) bytes = fmax(bytes, line->stage[k].bytes);
  (void)fprintf(
    file,
    "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"Memory against time\" shape-rendering=\"crispEdges\">\n",
    WIDTH, HEIGHT);
  for (const Moment *from = line->moment, *to = from + 1; to < line->moment + line->moments; from++, to++) {
    const double left  = LEFT + (WIDTH - LEFT) * from->seconds / seconds,
                 right = LEFT + (WIDTH - LEFT) * to->seconds / seconds;

    if (from->stage < 0) continue;
    (void)fprintf(file, "<path fill=\"%s\" d=\"M%.1f %dV%.1fL%.1f %.1fV%dz\"/>\n", Colour(from->stage), left, BOTTOM,
                  foot * (1 - from->bytes / bytes), right, foot * (1 - to->bytes / bytes), BOTTOM);
  }
  (void)fprintf(file, "<g text-anchor=\"end\"><text x=\"%d\" y=\"10\">%.0f MB</text><text x=\"%d\" y=\"%.0f\">0</text>",
                LEFT - 6, 1e-6 * bytes, LEFT - 6, foot + 4);
  (void)fprintf(file, "<text x=\"%d\" y=\"%d\">%.3g s</text></g>\n</svg>\n", WIDTH, HEIGHT - 6, seconds);
  (void)fputs("<table class=\"legend\"><tr><th>Stage</th><th>Seconds</th><th>Most MB</th></tr>\n", file);
  for (int k = 0; k < line->stages; k++)
    (void)fprintf(file, "<tr><td><span style=\"color: %s\">&#9632;</span> %s</td><td>%.3f</td><td>%.1f</td></tr>\n",
                  Colour(k), line->stage[k].name, line->stage[k].seconds, 1e-6 * line->stage[k].bytes);
  (void)fputs("</table>\n", file);
}
