#include "client/report/png.h"

#include <png.h>
#include <zlib.h>

#include <csetjmp>

namespace leeway::client {
namespace {

void AppendPngBytes(png_structp png, png_bytep bytes, size_t size) {
  static_cast<std::string*>(png_get_io_ptr(png))->append(reinterpret_cast<const char*>(bytes), size);
}

// Differences between rows of a smooth field are mostly runs, and looking for nothing else is several times as quick.
bool WritePng(png_structp png, png_infop info, const Raster& raster, const Palette& palette) {
  if (setjmp(png_jmpbuf(png)) != 0) return false;
  png_set_filter(png, PNG_FILTER_TYPE_BASE, PNG_FILTER_UP);
  png_set_compression_strategy(png, Z_RLE);
  png_set_compression_mem_level(png, 5);
  png_set_IHDR(png, info, raster.width, raster.height, 8, PNG_COLOR_TYPE_PALETTE, PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  png_color colours[PNG_MAX_PALETTE_LENGTH];
  for (size_t i = 0; i < palette.size(); ++i) colours[i] = {palette[i][0], palette[i][1], palette[i][2]};
  png_set_PLTE(png, info, colours, PNG_MAX_PALETTE_LENGTH);
  const png_byte transparent = 0;
  png_set_tRNS(png, info, &transparent, 1, nullptr);
  png_write_info(png, info);
  for (int row = 0; row < raster.height; ++row) png_write_row(png, &raster.pixels[row * raster.width]);
  png_write_end(png, nullptr);
  return true;
}

}  // namespace

std::string EncodePng(const Raster& raster, const Palette& palette) {
  std::string file;
  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
  png_infop info = png_create_info_struct(png);
  png_set_write_fn(png, &file, AppendPngBytes, [](png_structp) {});
  if (info == nullptr || !WritePng(png, info, raster, palette)) file.clear();
  png_destroy_write_struct(&png, &info);
  return file;
}

}  // namespace leeway::client
