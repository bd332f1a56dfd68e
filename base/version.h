// The release that this was built from.
#pragma once

namespace leeway {

// Such as "1.2.3".
const char* Version();

}  // namespace leeway
