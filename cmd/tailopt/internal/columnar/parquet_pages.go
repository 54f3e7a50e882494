package columnar

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// The Parquet library lacks the older of the two LZ4 codecs, never returns from a
// damaged page in the newer, and takes a column's first codec for all its row
// groups. For such files the pages are unpacked here, and only decoded there.

// plainTwin returns the description of a file as if nothing were compressed, or
// nil if the library can read it as it is.
func plainTwin(file *parquet.File) (*parquet.File, error) {
	metadata, needed := *file.Metadata(), false
	for _, group := range metadata.RowGroups {
		for j, chunk := range group.Columns {
			codec := chunk.MetaData.Codec
			needed = needed || codec == format.Lz4 || codec == format.Lz4Raw || codec != metadata.RowGroups[0].Columns[j].MetaData.Codec
		}
	}
	if !needed {
		return nil, nil
	}
	metadata.RowGroups = slices.Clone(metadata.RowGroups[:1])
	chunks := slices.Clone(metadata.RowGroups[0].Columns)
	for j := range chunks {
		chunk := &chunks[j].MetaData
		chunk.Codec, chunk.DictionaryPageOffset, chunk.DataPageOffset, chunk.TotalCompressedSize = format.Uncompressed, 0, 0, math.MaxInt64
	}
	metadata.RowGroups[0].Columns = chunks
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &metadata)
	if err != nil {
		return nil, err
	}
	twin := slices.Concat([]byte(parquetMagic), footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte(parquetMagic))
	return openParquetFile(bytes.NewReader(twin), int64(len(twin)))
}

// packedPages reads the pages of one column through its plain twin.
type packedPages struct {
	file      *parquet.File
	twin      *parquet.FileColumnChunk
	nextGroup int
	pages     *parquet.FilePages
}

func (p *packedPages) Close() error {
	if p.pages == nil {
		return nil
	}
	return p.pages.Close()
}

func (p *packedPages) ReadPage() (parquet.Page, error) {
	for groups := p.file.Metadata().RowGroups; ; p.nextGroup++ {
		if p.pages != nil {
			if page, err := p.pages.ReadPage(); !errors.Is(err, io.EOF) {
				return page, err
			}
		}
		if err := p.Close(); err != nil || p.nextGroup == len(groups) {
			return nil, cmp.Or(err, io.EOF)
		}
		chunk := &groups[p.nextGroup].Columns[p.twin.Column()].MetaData
		start := cmp.Or(chunk.DictionaryPageOffset, chunk.DataPageOffset)
		length := min(chunk.TotalCompressedSize, p.file.Size()-start)
		p.pages = p.twin.PagesFrom(&plainChunk{codec: chunk.Codec, length: length, source: bufio.NewReader(io.NewSectionReader(p.file, start, length))})
	}
}

// plainChunk is a column chunk as it would be without compression. It can only
// be read from front to back, which is how the library reads.
type plainChunk struct {
	codec          format.CompressionCodec
	source         *bufio.Reader
	length, offset int64
	ready          bytes.Buffer
}

func (c *plainChunk) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset != c.offset {
		return 0, errors.New("a page refers to a dictionary that is not before it")
	}
	for c.ready.Len() < len(p) && err == nil {
		if _, err = c.source.Peek(1); err == nil {
			if err := c.unpackPage(); err != nil {
				return 0, errors.New(err.Error()) // so that it cannot pass for the end
			}
		}
	}
	n, _ = c.ready.Read(p)
	c.offset += int64(n)
	return n, err
}

func (c *plainChunk) unpackPage() error {
	var header format.PageHeader
	if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(c.source)).Decode(&header); err != nil {
		return err
	}
	data := make([]byte, min(int64(header.CompressedPageSize), c.length))
	if _, err := io.ReadFull(c.source, data); err != nil {
		return err
	}
	if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(data) {
		return errors.New("a page does not match its checksum")
	}
	// In the second version of a page, the levels in front are not compressed.
	second := header.DataPageHeaderV2.V
	if !second.IsCompressed.Valid || second.IsCompressed.V {
		levels := int(second.RepetitionLevelsByteLength + second.DefinitionLevelsByteLength)
		rest, err := unpack(c.codec, data[levels:], int(header.UncompressedPageSize)-levels)
		if err != nil {
			return err
		}
		data = append(data[:levels:levels], rest...)
	}
	header.CompressedPageSize, header.CRC = int32(len(data)), 0
	front, err := thrift.Marshal(new(thrift.CompactProtocol), &header)
	c.ready.Write(front)
	c.ready.Write(data)
	return err
}

func unpack(codec format.CompressionCodec, packed []byte, size int) ([]byte, error) {
	if codec != format.Lz4 && codec != format.Lz4Raw {
		return parquet.LookupCompressionCodec(codec).Decode(nil, packed)
	}
	// LZ4 shrinks nothing by more than 255 times.
	data := make([]byte, min(size, 255*len(packed)))
	if size == 0 || codec == format.Lz4 && unpackHadoop(data, packed) {
		return data, nil
	}
	if n, err := lz4.UncompressBlock(packed, data); err != nil || n != size {
		return nil, errors.New("a page is not valid LZ4")
	}
	return data, nil
}

// unpackHadoop reads LZ4 as Hadoop frames it: each block follows its two sizes.
// Other writers give the same codec one bare block.
func unpackHadoop(data, packed []byte) bool {
	for len(packed) >= 8 {
		size, length := int(binary.BigEndian.Uint32(packed)), int(binary.BigEndian.Uint32(packed[4:]))
		if packed = packed[8:]; size > len(data) || length > len(packed) {
			return false
		}
		if n, err := lz4.UncompressBlock(packed[:length], data[:size]); err != nil || n != size {
			return false
		}
		data, packed = data[size:], packed[length:]
	}
	return len(data) == 0 && len(packed) == 0
}
