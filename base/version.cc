#include "base/version.h"

namespace leeway {

const char* Version() { return LEEWAY_VERSION; }

}  // namespace leeway
