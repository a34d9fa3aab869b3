// Reading one essence file.
#pragma once

#include "core/essence/essence_files.h"

namespace reelfs::essence {

// The file's bytes, read from `track`. `files` is kept alive for `file`.
std::shared_ptr<const View> OpenEssenceFile(std::string name,
                                            std::shared_ptr<const EssenceFiles> files,
                                            EssenceFiles::File file,
                                            std::shared_ptr<const View> track);

}  // namespace reelfs::essence
