sources += files(
  'descent.c', 'haul.c', 'inventory.c', 'lineage.c', 'links.c', 'logbook.c', 'notes.c', 'roster.c',
  'salvage.c', 'scene.c', 'strays.c', 'transcript.c', 'witness.c', 'wreck.c',
)
