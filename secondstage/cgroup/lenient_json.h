/* JSON as Android's parser takes it: with comments, and a comma after the last item. */
#pragma once

/* Turns those into spaces, in place. Line numbers stay as they are. */
void lenient_json_clean(char *text);
