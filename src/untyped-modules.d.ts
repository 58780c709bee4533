declare module 'lead' {
  export default function lead<Stream>(stream: Stream): Stream;
}
