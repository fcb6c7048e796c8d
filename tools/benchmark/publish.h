/* Keeps the tables in a Markdown page current. */
#ifndef BENCHMARK_PUBLISH_H
#define BENCHMARK_PUBLISH_H

/* Puts `table` in place of the first table under the heading "## title", or at the end of that
 * section if it has none. Fails, and leaves the page alone, if there is no such heading. */
void publish_table(const char *path, const char *title, const char *table);

#endif
