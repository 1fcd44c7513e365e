#pragma once

#include "text/words.hpp"

namespace ecotone {

/// Refuses YAML in which a quote is left open, naming the line where it opens. yaml-cpp would read on to the end of
/// the file, or to the next quote, and take the keys on the way for text. Blank lines must be empty.
/// Also empties the lines that are comments, as only this can tell them from the end of a quoted scalar.
void screen_quotes(Words& lines, const std::string& name);

}  // namespace ecotone
